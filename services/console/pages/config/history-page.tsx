import type { VNode } from 'preact';
import { api } from '../../api/clients.ts';
import type { AuditEntry } from '../../api/messages.ts';
import { useRole } from '../../api/session.ts';
import { useQuery } from '../../api/use-query.ts';
import { review } from '../../forms/review.tsx';
import { dateTime } from '../../ui/format.ts';
import { Page } from '../../ui/layout.tsx';
import { Loaded } from '../../ui/states.tsx';
import { Pager, Table, usePaging } from '../../ui/table.tsx';
import { actionName, DifferenceButton, describeEntry } from './audit-entry.tsx';

function RollBackButton({ revision, possible }: { revision: number; possible: boolean }): VNode {
  const title = `Roll back to revision ${revision}`;
  const rollBack = (): Promise<void> =>
    review({
      title,
      action: 'Roll back',
      danger: true,
      write: (options) => api.config.rollback({ revision, options }),
    });
  return (
    <button type="button" class="quiet" aria-label={title} disabled={!possible} onClick={rollBack}>
      Roll back to this
    </button>
  );
}

export function HistoryPage(): VNode {
  const paging = usePaging();
  const mayChange = useRole('operator');
  const query = useQuery(
    (options) => api.config.listRevisions({ pageSize: 50, pageToken: paging.token }, options),
    [paging.token],
  );
  return (
    <Page title="History" about="Every change is a revision. A rollback brings an earlier one back as a new revision.">
      <Loaded query={query}>
        {({ revisions, nextPageToken, oldestRollbackTarget }) => {
          const canRestore = (entry: AuditEntry): boolean =>
            entry.revision >= oldestRollbackTarget && (paging.token !== '' || entry !== revisions[0]);
          return (
            <>
              <Table
                label="Revisions"
                rows={revisions}
                keyOf={({ id }) => id}
                empty="No revision is kept. The next change will show here."
                columns={[
                  ['Revision', ({ revision }) => revision, 'mono'],
                  ['Time', ({ time }) => dateTime(time), 'nowrap'],
                  ['By', ({ actor }) => actor],
                  ['Action', actionName],
                  ['Change', describeEntry],
                  [
                    'Actions',
                    (entry) => (
                      <>
                        <DifferenceButton entry={entry} />
                        {mayChange && <RollBackButton revision={entry.revision} possible={canRestore(entry)} />}
                      </>
                    ),
                    'row-actions',
                  ],
                ]}
              />
              <Pager paging={paging} next={nextPageToken} />
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
