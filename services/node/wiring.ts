import type { PrimaryBus } from '#bus';
import type { ClusterVitals } from '#monitoring';
import type { PrimaryCluster } from '../primary/index.ts';
import type { RuntimeOptions, RuntimeState } from '../runtime/index.ts';

/** All that differs between a standalone server and a node of a cluster. */
export interface Wiring {
  readonly runtime: Pick<RuntimeOptions, 'bus' | 'sessionCache' | 'router' | 'whyTooStale' | 'whyCutOff'>;
  readonly peerPort?: number | undefined;
  /** Undefined on a runtime node. */
  readonly primary: { readonly bus: PrimaryBus; readonly cluster?: PrimaryCluster } | undefined;
  clusterVitals(): ClusterVitals | undefined;
  /** Once the runtime is listening for revisions. */
  start(runtime: RuntimeState): void;
  /** Once the open logins have drained. */
  leave(signal: AbortSignal): Promise<void>;
  /** Once the runtime has closed: sends its last events. */
  flush(): Promise<void>;
  close(): Promise<void>;
}
