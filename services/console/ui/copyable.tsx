import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';

export function Copyable({ label, text }: { label: string; text: string }): VNode {
  const id = useId();
  const [outcome, setOutcome] = useState('Copy');
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(text).then(
      () => setOutcome('Copied'),
      () => setOutcome('Select the text to copy it'),
    );
  return (
    <div class="copyable">
      <label for={id}>{label}</label>
      <button type="button" class="link" onClick={copy}>
        {outcome}
      </button>
      <textarea id={id} readOnly class="mono" rows={3} value={text} />
    </div>
  );
}
