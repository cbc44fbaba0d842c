import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { CertificateDescription } from '../../api/messages.ts';
import { useRole } from '../../api/session.ts';
import { useQuery } from '../../api/use-query.ts';
import { labelFor } from '../../forms/wording.ts';
import { DialogButton } from '../../ui/dialog.tsx';
import { count, fromNow, visible } from '../../ui/format.ts';
import { Badge, Page, Tabs, type Tone } from '../../ui/layout.tsx';
import { useAddress } from '../../ui/router.ts';
import { Loaded } from '../../ui/states.tsx';
import { Table } from '../../ui/table.tsx';
import { BindCertificate, ImportCertificate, RequestCertificate, SelfSign, TrustCertificate } from './add-dialogs.tsx';
import { CertificateDialog } from './certificate-dialog.tsx';
import { Expiry } from './expiry.tsx';

const VIEWS = { local: "The server's own", trust: 'Trust store', revocation: 'Revocation' };
const STATE_TONES: Record<string, Tone> = {
  current: 'good',
  ready: 'good',
  expiring: 'warn',
  stale: 'bad',
  missing: 'bad',
  failing: 'bad',
};

function Use({ kind, use, distrust, servesEapOn, servesManagementOn, node }: CertificateDescription): VNode {
  if (kind === 'request') {
    return <Badge tone="warn">Waiting for the CA</Badge>;
  }
  return (
    <>
      {distrust && <Badge tone="bad">Distrusted</Badge>}
      {(kind === 'trusted' ? use.includes('eap') : servesEapOn.length > 0) && <Badge tone="good">EAP</Badge>}{' '}
      {servesManagementOn.length > 0 && <Badge tone="good">Console</Badge>}{' '}
      {node && <span class="muted">on {node}</span>}
    </>
  );
}

function Certificates({ trusted }: { trusted: boolean }): VNode {
  const query = useQuery((options) => api.certificates.listCertificates({}, options));
  return (
    <Loaded query={query}>
      {({ certificates }) => (
        <Table
          label="Certificates"
          rows={certificates.filter(({ kind }) => (kind === 'trusted') === trusted)}
          keyOf={({ kind, name }) => `${kind}/${name}`}
          empty="No CA is trusted, so no client can log in by certificate. Trust the CA that issues theirs."
          columns={[
            [
              'Name',
              (certificate) => (
                <DialogButton look="link name" opens={<CertificateDialog certificate={certificate} />}>
                  {visible(certificate.name)}
                </DialogButton>
              ),
            ],
            ['Subject', ({ subject }) => subject],
            ['Key', ({ key }) => key, 'nowrap'],
            ['Origin', ({ origin, readOnly }) => (origin ? labelFor([origin]) : '') + (readOnly ? ', read-only' : '')],
            [trusted ? 'Trusted for' : 'Serves', Use],
            ['Expires', ({ notAfter }) => notAfter && <Expiry time={notAfter} />],
          ]}
        />
      )}
    </Loaded>
  );
}

function Revocation(): VNode {
  const query = useQuery((options) => api.revocation.listRevocationSources({}, options), [], 5000);
  return (
    <Loaded query={query}>
      {({ sources }) => (
        <Table
          label="Revocation sources"
          rows={sources}
          keyOf={({ authority, node, url }) => `${authority} ${node} ${url}`}
          empty="No CA has a CRL or an OCSP responder. Open one in the trust store to give it either."
          columns={[
            ['CA', ({ authority }) => authority],
            ['Node', ({ node }) => node],
            [
              'Source',
              ({ kind, url, warning }) => (
                <>
                  {kind.toUpperCase()} <code>{visible(url)}</code>
                  {warning && <p class="muted">{visible(warning)}</p>}
                </>
              ),
            ],
            ['State', ({ state }) => <Badge tone={STATE_TONES[state]}>{state}</Badge>],
            ['Entries', ({ thisUpdate, entries }) => thisUpdate && count(entries), 'number'],
            ['Expires', ({ nextUpdate }) => nextUpdate && fromNow(nextUpdate), 'nowrap'],
            ['Next download', ({ nextAttempt }) => nextAttempt && fromNow(nextAttempt), 'nowrap'],
          ]}
        />
      )}
    </Loaded>
  );
}

export function CertificatesPage(): VNode {
  const view = useAddress().searchParams.get('view') ?? 'local';
  const actions =
    view === 'local' ? (
      <>
        <DialogButton opens={<SelfSign />}>Self-sign</DialogButton>
        <DialogButton opens={<RequestCertificate />}>Request</DialogButton>
        <DialogButton opens={<BindCertificate />}>Bind</DialogButton>
        <DialogButton look="primary" opens={<ImportCertificate />}>
          Import
        </DialogButton>
      </>
    ) : (
      <DialogButton look="primary" opens={<TrustCertificate />}>
        Trust a CA
      </DialogButton>
    );
  return (
    <Page
      title="Certificates"
      about="What the server shows to clients, and whose clients it believes."
      actions={useRole('operator') && actions}
    >
      <Tabs label="Certificates" parameter="view" tabs={VIEWS} />
      {view === 'revocation' ? <Revocation /> : <Certificates trusted={view === 'trust'} />}
    </Page>
  );
}
