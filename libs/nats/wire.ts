import {
  create,
  type DescMessage,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from '@bufbuild/protobuf';

/** Changes only when a neighbouring release could not read a message by ignoring its new fields. */
export const CLUSTER_FORMAT = 1;

export function encode<Schema extends DescMessage>(schema: Schema, fields: MessageInitShape<Schema>): Buffer {
  return Buffer.concat([Buffer.of(CLUSTER_FORMAT), toBinary(schema, create(schema, fields))]);
}

export function decode<Schema extends DescMessage>(schema: Schema, bytes: Uint8Array): MessageShape<Schema> {
  if (bytes[0] !== CLUSTER_FORMAT) {
    throw new Error(`the message has format ${bytes[0]}, and this eapwarden reads format ${CLUSTER_FORMAT}`);
  }
  return fromBinary(schema, bytes.subarray(1));
}

export function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex');
}
