import type { ClusterMember } from '#nats';
import type { PeerCatchUp } from '../revisions/peer-catch-up.ts';
import type { RevisionServer } from '../revisions/revision-transfer.ts';
import { ownAddressTowards } from './peer-address.ts';
import { PeerListener, type PeerPortSettings } from './peer-listener.ts';
import type { PeerMesh } from './peer-mesh.ts';

export interface PeerPort {
  /** The port that it listens on. */
  readonly port: number;
  /** --peer-address, if that is an address of this machine. The node then connects from it too. */
  readonly sourceAddress: string | undefined;
  /** What the heartbeat tells the others. */
  advertised(): { peerHost: string; peerPort: number };
  close(): void;
}

/** Opens the peer port, and passes each caller to the part that it has come for. */
export async function openPeerPort(
  settings: PeerPortSettings,
  { link, keyring }: ClusterMember,
  mesh: PeerMesh,
  revisions: RevisionServer,
  catchUp: PeerCatchUp,
): Promise<PeerPort> {
  const listener = await PeerListener.open(settings, {
    welcomes: ({ wantsRevisions, offersRevisions }) =>
      wantsRevisions ? revisions.isAvailable : offersRevisions || !keyring.isEmpty,
    serve(greeted, proved) {
      if (greeted.theirs.wantsRevisions) {
        void revisions.serve(greeted, proved);
      } else if (greeted.theirs.offersRevisions) {
        void catchUp.considerOffer(greeted);
      } else {
        mesh.adopt(greeted, proved);
      }
    },
  });
  let { host } = settings;
  if (host === undefined) {
    const findHost = async (): Promise<void> => {
      const connected = link.problem === undefined ? [link.session.connection.getServer()] : [];
      host = (await ownAddressTowards([...connected, ...link.settings.list.servers])) ?? host;
    };
    link.onChange(() => link.problem === undefined && void findHost());
    void findHost();
  }
  const { port } = listener;
  return {
    port,
    sourceAddress: listener.address === settings.host ? settings.host : undefined,
    advertised: () => ({ peerHost: host ?? '', peerPort: settings.advertisedPort ?? port }),
    close: () => listener.close(),
  };
}
