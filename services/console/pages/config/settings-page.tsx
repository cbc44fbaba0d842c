import type { VNode } from 'preact';
import { useSession } from '../../api/session.ts';
import { kindWords } from '../../forms/kind-words.ts';
import { Page } from '../../ui/layout.tsx';
import { COLUMNS } from './resource-columns.tsx';

/** Every kind that has no page of its own. */
export function SettingsPage(): VNode {
  const kinds = useSession().schema.kinds.filter(({ kind }) => !(kind in COLUMNS) && kindWords(kind).home === '');
  return (
    <Page title="Settings" about="They apply to every node. Each has a safe default.">
      <div class="tiles">
        {kinds.map(({ kind, shape }) => (
          <a key={kind} class="card" href={shape === 'single' ? `/config/${kind}/edit` : `/config/${kind}`}>
            <h2>{kindWords(kind).title}</h2>
            <p class="muted">{kindWords(kind).about}</p>
          </a>
        ))}
      </div>
    </Page>
  );
}
