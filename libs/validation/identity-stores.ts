import { type Configuration, type Problem, resourceKey } from '#config';
import { closestMatch } from '#text';
import { about, type Check } from './check.ts';

const STORES = ['internal'];

function* problems(configuration: Configuration): Iterable<Problem> {
  for (const service of configuration.list('accessServices')) {
    for (const [index, store] of service.identityStores.entries()) {
      if (!STORES.includes(resourceKey('accessServices', store))) {
        const closest = closestMatch(store, STORES);
        yield about('accessServices', service.name).error(
          ['identityStores', index],
          `there is no identity store named "${store}"`,
          closest ? `did you mean "${closest}"?` : `the stores are: ${STORES.join(', ')}`,
        );
      }
    }
  }
}

export const identityStoresCheck: Check = { reads: ['accessServices'], problems };
