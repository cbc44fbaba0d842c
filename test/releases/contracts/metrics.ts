import type { AuthEvent } from '#events';
import { Counters, metricsText, type Vitals } from '#monitoring';
import type { Contract } from '../contract.ts';

/** A primary in a cluster that has something to say of every metric. */
function busyNode(): Parameters<typeof metricsText>[0] {
  const counters = new Counters();
  const login = { method: 'peap', outcome: 'accept', reason: null, resumed: 'session', durationMs: 1 };
  counters.countLogin(login as AuthEvent);
  counters.countDrop('OVERLOADED');
  const vitals: unknown = {
    ...{ revision: 1, openLogins: 0, maxOpenLogins: 1 },
    certificates: [{ name: 'server', role: 'eap', expires: 1 }],
    revocation: { crls: [{ authority: 'ca', state: 'current', nextUpdate: 1 }], responders: [{ authority: 'ca' }] },
    stores: [{ name: 'corp', available: true, waiting: 0 }],
    streams: [{ name: 'EAPWARDEN_EVENTS', state: { replicas: 1, wantedReplicas: 1, fill: 0 } }],
    cluster: {
      usesRedis: true,
      peers: 1,
      peerPaths: { direct: 1 },
      stalenessMs: 0,
      forwarded: { sent: 1 },
      loginsDropped: 0,
    },
  };
  const nodeRevisions = new Map([['n1', 1]]);
  return { version: '1', role: 'primary', now: 0, counters, vitals: vitals as Vitals, nodeRevisions };
}

/** A new label would split the series that queries join on, so each metric keeps exactly its labels. */
export function metrics(): Contract {
  const text = metricsText(busyNode());
  const contract: Contract = {};
  for (const [, name = '', type] of text.matchAll(/^# TYPE (\w+) (\w+)$/gm)) {
    if (!new RegExp(`^${name}(_count)?[{ ]`, 'm').test(text)) {
      throw new Error(`${name} has no sample to show its labels; give busyNode what it needs`);
    }
    contract[name] = { type };
  }
  for (const [, name = '', pairs = ''] of text.matchAll(/^(\w+)(?:\{(.*)\})? /gm)) {
    const labels = [...pairs.matchAll(/(\w+)="/g)].map(([, label]) => label).sort();
    contract[name] = { ...contract[name], labels };
    for (const [bucket] of pairs.matchAll(/\ble="[^"]+"/g)) {
      contract[`${name}{${bucket}}`] = {};
    }
  }
  return contract;
}
