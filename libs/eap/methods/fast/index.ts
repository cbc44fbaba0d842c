// What the supplicant shares with the server.
export { ANONYMOUS_CIPHER, FAST_CIPHERS, fastCiphers } from './ciphers.ts';
export { FAST_VERSION, FastBinding, fastMsk, type TunnelKeys, tunnelKeys } from './keys.ts';
export { bigEndian, decodeAttributes, decodePac, encodeAttributes, FastTlv, pacTlv, pacTlvsIn } from './tlvs.ts';
