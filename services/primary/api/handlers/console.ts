import { ConsoleService, withPin } from '#api';
import { definitionOf, duration, durationMs } from '#config';
import { REASONS, RECENT_DROPS_MS } from '#events';
import { CONDITION_ATTRIBUTES, Policy } from '#policy';
import { managementPin } from '../../admins/local-access.ts';
import { jsonSchemaOf } from '../../config/json-schema.ts';
import { MAX_PERIOD_MS } from '../../history/login-statistics.ts';
import { invalidField } from '../../revisions/problems.ts';
import { loginSimulator } from '../../simulation/simulate-login.ts';
import { PUBLIC_KINDS } from '../../store/state.ts';
import { type Backend, implementService, type ServiceImplementation } from '../handler.ts';
import { dropsSection } from '../report-sections.ts';
import { account, newAdmin, planNewAdmin } from './admins.ts';

const DROPS_LISTED = 50;

/** Undefined for a reason that only a later release knows. */
function hintFor(reason: string): string | undefined {
  const known: Readonly<Record<string, { readonly hint: string }>> = REASONS;
  return known[reason]?.hint;
}

export function consoleHandlers(backend: Backend): ServiceImplementation {
  const { revisions, authenticator, setupLink, statistics, bus, now } = backend;
  revisions.onRevision((state) => setupLink.revokeIfOwnerExists(state));

  return implementService(ConsoleService, {
    async createFirstOwner({ code, name, password }, call) {
      await setupLink.require(code, revisions.state);
      const admin = await newAdmin(name, 'owner', password);
      await revisions.write(call.author, async (state) => {
        await setupLink.require(code, state);
        return planNewAdmin(state, admin);
      });
      return {
        token: withPin(await authenticator.signIns.begin(admin), managementPin(revisions.state)),
        admin: account(admin),
      };
    },

    getSchema: () => ({
      kinds: PUBLIC_KINDS.map((kind) => ({
        kind,
        shape: definitionOf(kind).shape,
        schemaJson: JSON.stringify(jsonSchemaOf(kind)),
      })),
      reasons: Object.entries(REASONS).map(([code, { meaning, hint }]) => ({ code, meaning, hint })),
      requestAttributes: CONDITION_ATTRIBUTES.request,
      loginAttributes: CONDITION_ATTRIBUTES.login,
      radiusAttributes: new Policy(revisions.state.configuration).dictionary.definitions().map(({ name }) => name),
    }),

    getLoginStatistics(request) {
      const period = request.period || '1h';
      if (!duration.safeParse(period).success || durationMs(period) > MAX_PERIOD_MS) {
        throw invalidField('period', 'write the period as a duration up to 7d, such as 1h');
      }
      return statistics.summarise(durationMs(period));
    },

    listRecentDrops() {
      const reported = bus
        .nodeReports()
        .flatMap(({ node, sections }) => dropsSection.read(sections)?.drops.map((drop) => ({ ...drop, node })) ?? []);
      const drops = reported
        .filter(({ at }) => now() - at < RECENT_DROPS_MS)
        .sort((left, right) => right.at - left.at)
        .slice(0, DROPS_LISTED)
        .map(({ at, ...drop }) => ({ ...drop, time: new Date(at).toISOString(), hint: hintFor(drop.reason) }));
      return { drops };
    },

    simulateLogin: loginSimulator(backend),
  });
}
