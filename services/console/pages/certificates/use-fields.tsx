import type { VNode } from 'preact';
import type { CertificateDescription } from '../../api/messages.ts';
import { useRole } from '../../api/session.ts';
import { type Answers, Checkbox, Input } from '../../forms/inputs.tsx';

export function UseFields({ present }: { present?: CertificateDescription }): VNode {
  return (
    <>
      <Checkbox
        name="eap"
        label="Use it for EAP"
        help="Clients must trust it, or their logins fail."
        initial={present?.use.includes('eap')}
      />
      {useRole('owner') && (
        <Checkbox
          name="management"
          label="Use it for the console and the API"
          initial={present?.use.includes('management')}
        />
      )}
      <Input name="node" label="Only on this node" placeholder="Every node" initial={present?.node} />
    </>
  );
}

export function purposesIn(answers: Answers): string[] {
  return ['eap', 'management'].filter((purpose) => answers.checked(purpose));
}

/** With nothing chosen, a certificate keeps the use of the one that it replaces. */
export function placementIn(answers: Answers): { use?: { purposes: string[] }; node?: string } {
  const purposes = purposesIn(answers);
  return { use: purposes.length > 0 ? { purposes } : undefined, node: answers.text('node') || undefined };
}
