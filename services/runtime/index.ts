export type { RuntimeState } from './cluster/cluster-runtime.ts';
export type { PeerPortSettings } from './cluster/peer-port/peer-listener.ts';
export type { Router } from './requests/router.ts';
export { type Runtime, type RuntimeOptions, startRuntime } from './runtime.ts';

export function loadClusterRuntime(): Promise<typeof import('./cluster/cluster-runtime.ts')> {
  return import('./cluster/cluster-runtime.ts');
}
