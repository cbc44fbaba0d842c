import type { Logger } from 'pino';
import { ApiError } from '#api';
import { type ConfigFile, readConfigFile } from '#config';
import type { AttemptLog } from '../admins/attempt-log.ts';
import { applyConfigFile, followConfigFile } from '../config/config-file.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import { DiskError } from '../store/disk-space.ts';

export interface ActiveConfigFileParts {
  readonly revisions: RevisionWriter;
  readonly attempts: AttemptLog;
  readonly logger: Logger;
}

/** Only the active primary applies --config. An invalid file or a lack of room does not stop a takeover: the last good revision stays. */
export async function applyAndWatchConfigFile(
  path: string,
  readAtStart: ConfigFile,
  parts: ActiveConfigFileParts,
): Promise<{ close(): void }> {
  let file = readAtStart;
  try {
    file = await readConfigFile(path);
    await applyConfigFile(parts.revisions, file, parts.logger);
  } catch (error) {
    if (error instanceof ApiError && error.code === 'UNAVAILABLE' && !(error instanceof DiskError)) {
      throw error;
    }
    return followConfigFile(path, file, parts, error as Error);
  }
  return followConfigFile(path, file, parts);
}
