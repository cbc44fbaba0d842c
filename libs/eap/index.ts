export { EapSession, type Ending, type Step } from './eap-session.ts';
export type { EapContext, Method, Proof } from './method.ts';
export * from './methods/fast/index.ts';
export { methodsOf } from './methods/index.ts';
export { decodeLeap, encodeLeap } from './methods/leap.ts';
export { encodeMschap, MschapError, MschapOpcode } from './methods/mschapv2/messages.ts';
export { BindingSubtype, PeapBinding } from './methods/peap/cryptobinding.ts';
export { type Avps, decodeAvps, encodeAvp } from './methods/ttls/avp.ts';
export { decodeEap, EapCode, type EapPacket, EapType, EMPTY, eapTypeName, encodeEap, verdict } from './packet.ts';
export { Reader } from './reader.ts';
export { decodeFrame, type Frame, fragment, Reassembly } from './tls/frames.ts';
export { keyMaterial } from './tls/keys.ts';
export { SessionRecords } from './tls/session-records.ts';
export { clientChainRules, type TlsMaterial, TlsServer, tlsSettingsProblem } from './tls/tls-server.ts';
export {
  CRYPTO_BINDING_TLV,
  decodeTlvs,
  encodeTlv,
  onlyTlv,
  RESULT_TLV,
  saysSuccess,
  statusTlv,
  type Tlv,
} from './tlv.ts';
