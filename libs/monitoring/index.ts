export { Counters } from './counters.ts';
export { METRICS_CONTENT_TYPE } from './exposition.ts';
export { metricsText } from './metrics.ts';
export { nodeStatus, STATUS_SECTION, statusIn, statusSection } from './status.ts';
export type { CertificateExpiry, ClusterVitals, RuntimeVitals, StreamHealth, Vitals } from './vitals.ts';
