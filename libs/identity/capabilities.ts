// Which methods each kind of store can serve. docs/directories.md has this as a table.
import type { AccessService, DirectorySettings } from '#config';

/** What a method needs of a store. */
export type Credential = 'password' | 'ntHash' | 'textPassword';

const NEEDS: Readonly<Record<string, Credential>> = {
  pap: 'password',
  eapGtc: 'password',
  eapMd5: 'textPassword',
  leap: 'ntHash',
  mschapv2: 'ntHash',
  eapMschapv2: 'ntHash',
};

export interface MethodNeed {
  /** Below the service's `protocols`. */
  readonly path: readonly (string | number)[];
  readonly method: string;
  readonly needs: Credential;
}

export function methodNeeds({ protocols }: AccessService): MethodNeed[] {
  return Object.entries(protocols).flatMap(([outer, settings]) => {
    const inner: readonly string[] = settings && 'inner' in settings ? settings.inner : [];
    const methods = [
      ...(settings ? [{ path: [outer], method: outer }] : []),
      ...inner.map((method, index) => ({ path: [outer, 'inner', index], method })),
    ];
    return methods.flatMap((use) => {
      const needs = NEEDS[use.method];
      return needs ? [{ ...use, needs }] : [];
    });
  });
}

export function canServe(store: DirectorySettings, needs: Credential): boolean {
  if (needs === 'ntHash') {
    return store.type === 'activeDirectory' || store.attributes.ntHash.length > 0;
  }
  return needs === 'password';
}
