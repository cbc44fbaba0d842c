// draft-kamath-pppext-eap-mschapv2, section 2.
import { Reader, violation } from '../../reader.ts';

export const MschapOpcode = { challenge: 1, response: 2, success: 3, failure: 4, changePassword: 7 } as const;
export const MschapError = { passwordExpired: 648, authenticationFailure: 691, changingPassword: 709 } as const;

export const MSCHAP_CHALLENGE_BYTES = 16;
const RESPONSE_VALUE_BYTES = 49;

export interface MschapResponse {
  readonly opcode: typeof MschapOpcode.response;
  readonly id: number;
  readonly peerChallenge: Buffer;
  readonly ntResponse: Buffer;
  readonly name: Buffer;
}

export interface MschapChange {
  readonly opcode: typeof MschapOpcode.changePassword;
  readonly id: number;
  readonly encryptedPassword: Buffer;
  readonly encryptedHash: Buffer;
  readonly peerChallenge: Buffer;
  readonly ntResponse: Buffer;
}

export type PeerMessage =
  MschapResponse | MschapChange | { readonly opcode: typeof MschapOpcode.success | typeof MschapOpcode.failure };

export function encodeMschap(opcode: number, id: number, body: Buffer): Buffer {
  const header = Buffer.of(opcode, id, 0, 0);
  header.writeUInt16BE(header.length + body.length, 2);
  return Buffer.concat([header, body]);
}

/** RFC 2759 section 6. Clients depend on the order and on single spaces. */
export function failureText(error: number, retry: boolean, challenge: Buffer, message: string): Buffer {
  return Buffer.from(`E=${error} R=${retry ? 1 : 0} C=${challenge.toString('hex').toUpperCase()} V=3 M=${message}`);
}

function readProof(reader: Reader): { peerChallenge: Buffer; ntResponse: Buffer } {
  const peerChallenge = reader.bytes(MSCHAP_CHALLENGE_BYTES);
  reader.bytes(8); // reserved
  return { peerChallenge, ntResponse: reader.bytes(24) };
}

export function decodePeerMessage(data: Buffer): PeerMessage {
  const reader = new Reader(data, 'an MSCHAPv2 message');
  const opcode = reader.integer(1);
  if (opcode === MschapOpcode.success || opcode === MschapOpcode.failure) {
    return { opcode };
  }
  const id = reader.integer(1);
  reader.integer(2); // MS-Length repeats the EAP length, and some clients get it wrong
  if (opcode === MschapOpcode.changePassword) {
    return { opcode, id, encryptedPassword: reader.bytes(516), encryptedHash: reader.bytes(16), ...readProof(reader) };
  }
  if (opcode !== MschapOpcode.response || reader.integer(1) !== RESPONSE_VALUE_BYTES) {
    throw violation(`an MSCHAPv2 message with opcode ${opcode} is malformed`);
  }
  const proof = readProof(reader);
  reader.integer(1); // flags
  return { opcode, id, ...proof, name: reader.rest() };
}
