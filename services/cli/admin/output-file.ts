import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { printable } from '#text';
import { confirm } from './prompts.ts';

/** Comes before the server acts, which would make a key or an audit entry for nothing. */
export async function prepareOutput(path: string, options: { yes?: boolean }): Promise<void> {
  await access(dirname(path), constants.W_OK).catch(() => {
    throw new Error(printable(`cannot write ${path}: its folder is missing or read-only`));
  });
  const present = await stat(path).catch(() => undefined);
  if (present && !present.isFile()) {
    throw new Error(printable(`cannot write ${path}: it is not a regular file`));
  }
  if (present) {
    await confirm(`replace ${path}`, options);
  }
}
