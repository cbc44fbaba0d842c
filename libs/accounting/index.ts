export { ADDRESS_KINDS, type AddressKind } from './addresses.ts';
export { ClassSealer, fitIdentity, type LoginSummary } from './class-value.ts';
export { cutoffName, EVERYONE, wasCutOff } from './cutoffs.ts';
export { ACCOUNTING_TOPIC, decodeEnvelope, type Envelope, encodeEnvelope } from './envelope.ts';
export { AccountingType, StatusType } from './numbers.ts';
export { type AccountingRecord, type Counters, type Place, readRecord, whyUnusable } from './record.ts';
