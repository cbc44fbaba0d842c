export { restoreBackup } from './backup/restore.ts';
export { type Primary, type PrimaryOptions, startPrimary } from './start-primary.ts';
