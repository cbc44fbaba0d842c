export { beforeNul, clientText, legacyBytes } from './client-text.ts';
export { closestMatch } from './closest-match.ts';
export { decodeText, EncodingError } from './decode.ts';
export { printable } from './printable.ts';
export { type Doubt, doubtAboutSecret, isMissingValue, isPlaceholder, isRoundedNumber } from './stand-ins.ts';
