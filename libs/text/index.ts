export { beforeNul, clientText, legacyBytes, typedPassword } from './client-text.ts';
export { closestMatch } from './closest-match.ts';
export { decodeText, EncodingError } from './decode.ts';
export { distinguishedNameMatcher, dnsDomainOf, domainRootOf, isWithin, ownValuesOf } from './distinguished-name.ts';
export { printable } from './printable.ts';
export { type Doubt, doubtAboutSecret, isMissingValue, isPlaceholder, isRoundedNumber } from './stand-ins.ts';
export { fold, foldedMatcher, type TextMatcher, textMatcher } from './wildcard.ts';
