import type { ComponentChildren, VNode } from 'preact';
import { reasonName, sentence, visible } from '../../ui/format.ts';

interface CauseProps {
  reason: string;
  detail: string | null;
  hint: string | null;
  children?: ComponentChildren;
}

export function Cause({ reason, detail, hint, children }: CauseProps): VNode {
  return (
    <div class="cause">
      <h3>
        {reasonName(reason)} <code>{reason}</code>
      </h3>
      {detail && <p>{visible(sentence(detail))}</p>}
      <h3>What to do</h3>
      <p>{hint}</p>
      {children}
    </div>
  );
}
