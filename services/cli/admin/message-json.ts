import { type DescMessage, type MessageShape, toJson } from '@bufbuild/protobuf';

/** With every field, so that a script finds `false` and `0` as well. */
export function messageJson<Schema extends DescMessage>(schema: Schema, message: MessageShape<Schema>): object {
  return toJson(schema, message, { alwaysEmitImplicit: true }) as object;
}
