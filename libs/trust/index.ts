export { chainRefusal } from './chain-refusal.ts';
export { type AdmittedCertificate, ClientTrust } from './client-trust.ts';
