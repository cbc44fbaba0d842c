export { decodeText, EncodingError } from './decode.ts';
