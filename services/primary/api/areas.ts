import { adminArea } from './admin-area.ts';
import type { Area, Backend } from './area.ts';
import { backupArea } from './backup-area.ts';
import { certificateArea } from './certificate-area.ts';
import { configArea } from './config-area.ts';
import { consoleArea } from './console-area.ts';
import { identityStoreArea } from './identity-store-area.ts';
import { logArea } from './log-area.ts';
import { nodeArea } from './node-area.ts';
import { pacArea } from './pac-area.ts';
import { revocationArea } from './revocation-area.ts';
import { sessionArea } from './session-area.ts';
import { statusArea } from './status-area.ts';

/** Every part of the API. Each of their calls also needs a line in roles.ts. */
export const AREAS: readonly ((backend: Backend) => Area)[] = [
  configArea,
  adminArea,
  logArea,
  sessionArea,
  nodeArea,
  pacArea,
  backupArea,
  certificateArea,
  revocationArea,
  consoleArea,
  statusArea,
  identityStoreArea,
];
