import type { Logger } from 'pino';
import { ApiError, outcomeOf } from '#api';
import { type ConfigFile, describeProblem, watchConfigFile } from '#config';
import type { AttemptLog } from '../admins/attempt-log.ts';
import { paced } from '../pace.ts';
import { removalsExcept } from '../revisions/plan-apply.ts';
import { ProblemsError } from '../revisions/problems.ts';
import type { Author, RevisionWriter } from '../revisions/revision-writer.ts';
import type { Edit, Entry, State } from '../store/state.ts';
import { fileUserEdits } from './chosen-passwords.ts';

const AUTHOR: Author = { actor: '(--config)', address: '', action: 'ApplyConfigFile' };
const PROBLEMS_LISTED = 20;
const RETRY_MS = 3000;

/** The file takes ownership of every resource that it names, and the ones that it no longer names are removed. */
async function planFile(state: State, file: ConfigFile): Promise<Edit[]> {
  const edits: Edit[] = [];
  for await (const { kind, name, value, position } of paced(file.resources)) {
    const owned = { kind, name, value, position, fromFile: true };
    edits.push(...(kind === 'users' ? fileUserEdits(state, owned as Entry<'users'>) : [owned]));
  }
  return [...edits, ...(await removalsExcept(state, edits, ({ fromFile }) => fromFile === true))];
}

/** Writes the file as one revision. If it is refused, the error gives the line of each problem. */
export async function applyConfigFile(revisions: RevisionWriter, file: ConfigFile, logger: Logger): Promise<void> {
  try {
    const { revision, warnings } = await revisions.write(AUTHOR, (state) => planFile(state, file), {
      mayEditFile: true,
    });
    for (const detail of warnings) {
      logger.warn({ event: 'config', outcome: 'warning', detail });
    }
    logger.info({ event: 'config', outcome: 'applied', revision });
  } catch (error) {
    if (error instanceof ProblemsError) {
      const listed = error.causes.slice(0, PROBLEMS_LISTED);
      throw new Error(listed.map((problem) => `${file.locate(problem)}: ${describeProblem(problem)}`).join('\n'));
    }
    throw error;
  }
}

/** The fault is the server's, such as a full disk, so the same file may be accepted later. */
function isWorthRetrying(error: Error): boolean {
  return error instanceof ApiError && (error.code === 'UNAVAILABLE' || error.code === 'RESOURCE_EXHAUSTED');
}

/**
 * Watches the file and applies each change. If one is refused, the last good configuration stays. `failure` is why the
 * reading `since` was not applied.
 */
export function followConfigFile(
  path: string,
  since: ConfigFile,
  { revisions, attempts, logger }: { revisions: RevisionWriter; attempts: AttemptLog; logger: Logger },
  failure?: Error,
): { close(): void } {
  let latest: ConfigFile | undefined = since;
  let retry: NodeJS.Timeout | undefined;
  const report = (error: Error, detail = error.message): void => {
    logger.error({ event: 'config', outcome: outcomeOf(error), detail });
    void attempts.record(AUTHOR, outcomeOf(error), detail);
  };
  const handleFailure = (file: ConfigFile, error: Error, previous?: Error): void => {
    const willRetry = isWorthRetrying(error) && file === latest;
    if (error.message !== previous?.message) {
      report(error, willRetry ? `${error.message}\nThe file will be applied again.` : error.message);
    }
    if (willRetry) {
      retry = setTimeout(() => apply(file, error), RETRY_MS).unref();
    }
  };
  const apply = (file: ConfigFile, previous?: Error): Promise<void> =>
    applyConfigFile(revisions, file, logger).catch((error: Error) => handleFailure(file, error, previous));
  const setLatest = (file: ConfigFile | undefined): void => {
    latest = file;
    clearTimeout(retry);
  };

  if (failure) {
    handleFailure(since, failure);
  }
  const watcher = watchConfigFile(path, {
    since,
    onChange: (file) => {
      setLatest(file);
      return apply(file);
    },
    onError: (error) => {
      setLatest(undefined);
      report(error);
    },
  });
  return {
    close() {
      setLatest(undefined);
      watcher.close();
    },
  };
}
