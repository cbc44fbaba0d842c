import type { AccessService, Configuration, Kind, Limits } from '#config';
import { durationMs } from '#config';
import { type Method, methodsOf, type TlsMaterial, TlsServer } from '#eap';
import { type IdentityStore, InternalStore } from '#identity';
import { certificatesInPem, TrustStore } from '#openssl';
import { PacAuthority } from '#pac';
import { DeviceTable, Policy } from '#policy';
import type { Environment } from './environment.ts';

export interface ServiceMethods {
  readonly methods: readonly Method[];
  readonly tls: TlsServer;
}

const TLS_KINDS: Kind[] = ['accessServices', 'serverCertificate', 'trustedCertificates', 'deployment', 'limits'];

function tlsMaterial(configuration: Configuration, threaded: boolean): TlsMaterial {
  const certificate = configuration.get('serverCertificate') ?? configuration.get('deployment')?.selfSigned;
  if (!certificate) {
    throw new Error('the revision has no server certificate');
  }
  const anchors = configuration
    .list('trustedCertificates')
    .filter(({ trustForEap }) => trustForEap)
    .flatMap((trusted) => certificatesInPem(trusted.certificate));
  const { chainLength } = configuration.settings('limits');
  return { certificate, trust: new TrustStore(anchors), anchorCount: anchors.length, chainLength, threaded };
}

function serviceMethods(configuration: Configuration, threaded: boolean): Map<string, ServiceMethods> {
  const material = tlsMaterial(configuration, threaded);
  return new Map(
    configuration
      .list('accessServices')
      .map((service) => [service.name, { methods: methodsOf(service), tls: new TlsServer(service.tls, material) }]),
  );
}

/** One revision, made ready for logins. It takes over from the one before whatever the change left alone. */
export class Snapshot {
  readonly configuration: Configuration;
  readonly limits: Limits;
  readonly idleMs: number;
  readonly devices: DeviceTable;
  readonly policy: Policy;
  readonly pacs: PacAuthority;
  readonly #services: ReadonlyMap<string, ServiceMethods>;
  readonly #stores: readonly IdentityStore[];

  constructor(configuration: Configuration, previous: Snapshot | undefined, environment: Environment) {
    const ifUnchanged = (...kinds: Kind[]): Snapshot | undefined =>
      previous?.configuration.sharesWith(configuration, ...kinds) ? previous : undefined;

    this.configuration = configuration;
    this.limits = configuration.settings('limits');
    this.idleMs = durationMs(this.limits.idleTimeout);
    this.devices = ifUnchanged('networkDevices')?.devices ?? new DeviceTable(configuration.list('networkDevices'));
    this.policy = ifUnchanged('accessServices', 'dictionaries')?.policy ?? new Policy(configuration);
    this.pacs = ifUnchanged(...PacAuthority.kinds)?.pacs ?? new PacAuthority(configuration);
    const sameTls = ifUnchanged(...TLS_KINDS);
    this.#services = sameTls ? sameTls.#services : serviceMethods(configuration, environment.threaded);
    this.#stores = [
      new InternalStore(configuration, environment.now, (change) => environment.bus.changePassword(change)),
    ];
  }

  methodsOf(service: AccessService): ServiceMethods {
    const methods = this.#services.get(service.name);
    if (!methods) {
      throw new Error(`the access service "${service.name}" is not of this revision`);
    }
    return methods;
  }

  storesOf(service: AccessService): IdentityStore[] {
    return service.identityStores.map((name) => {
      const store = this.#stores.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
      if (!store) {
        throw new Error(`the identity store "${name}" is not of this revision`);
      }
      return store;
    });
  }
}
