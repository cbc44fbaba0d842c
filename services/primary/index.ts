export { restoreBackup } from './backup/restore.ts';
export type { PrimaryCluster } from './cluster/primary-cluster.ts';
export { type Primary, type PrimaryOptions, startPrimary } from './start-primary.ts';
export { readNodeKey } from './store/data-folder.ts';

export function loadPrimaryCluster(): Promise<typeof import('./cluster/primary-cluster.ts')> {
  return import('./cluster/primary-cluster.ts');
}
