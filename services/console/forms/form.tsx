import { type ComponentChildren, isValidElement, type VNode } from 'preact';
import { useContext, useEffect, useRef } from 'preact/hooks';
import type { Failure } from '../api/failure.ts';
import { useAction } from '../api/use-action.ts';
import { refresh } from '../api/use-query.ts';
import { closeDialog, Dialog, openDialog } from '../ui/dialog.tsx';
import { count, visible } from '../ui/format.ts';
import { Notice } from '../ui/layout.tsx';
import { announce } from '../ui/toasts.tsx';
import { useKeptControls } from './drafts.ts';
import { FormContext } from './field.tsx';
import { Answers } from './inputs.tsx';

type Problem = Failure['problems'][number];

interface FormProps {
  look?: string;
  /** Whether a problem's path leads into this form. By default, that of a request's own field does. */
  owns?(problem: Problem): boolean;
  onSubmit(answers: Answers): Promise<unknown>;
  children: ComponentChildren;
}

export function Form({ look, owns = ({ kind }) => kind === '', onSubmit, children }: FormProps): VNode {
  const { busy, failure, run } = useAction();
  const form = useRef<HTMLFormElement>(null);
  useKeptControls(form);

  useEffect(() => {
    const first = failure && form.current?.querySelector<HTMLElement>('[aria-invalid=true], .error[tabindex]');
    for (let fold = first?.closest('details'); fold; fold = fold.parentElement?.closest('details')) {
      fold.open = true;
    }
    first?.focus();
  }, [failure]);

  return (
    <form
      ref={form}
      class={look}
      aria-busy={busy}
      onSubmit={(event) => {
        event.preventDefault();
        const answers = new Answers(event.currentTarget);
        void run(() => onSubmit(answers));
      }}
    >
      <FormContext.Provider value={{ busy, failure, problems: failure?.problems.filter(owns) ?? [] }}>
        {children}
      </FormContext.Provider>
    </form>
  );
}

function describe({ line, name, path, message }: Problem): string {
  return visible([line > 0 && `Line ${line}`, name, path.join('.'), message].filter(Boolean).join(': '));
}

/** Every problem, so that none is lost for want of a field to show it at. */
export function FormFailure(): VNode | null {
  const { failure } = useContext(FormContext);
  if (!failure) {
    return null;
  }
  const { problems, problemCount } = failure;
  return (
    <Notice tone="bad">
      {problems.length > 1 ? (
        <ul>
          {problems.map((problem) => (
            <li key={describe(problem)}>{describe(problem)}</li>
          ))}
          {problemCount > problems.length && <li>and {count(problemCount - problems.length)} more</li>}
        </ul>
      ) : (
        visible(failure.message)
      )}
    </Notice>
  );
}

export function SubmitButton({ danger = false, children }: { danger?: boolean | undefined; children: string }): VNode {
  return (
    <button type="submit" class={danger ? 'danger' : 'primary'} aria-disabled={useContext(FormContext).busy}>
      {children}
    </button>
  );
}

interface FormDialogProps {
  title: string;
  action: string;
  danger?: boolean | undefined;
  /** Gives the next dialog, or the words that announce success. */
  onSubmit(answers: Answers): Promise<VNode | string>;
  children: ComponentChildren;
}

export function FormDialog({ title, action, danger, onSubmit, children }: FormDialogProps): VNode {
  async function submit(answers: Answers): Promise<void> {
    const outcome = await onSubmit(answers);
    refresh();
    if (isValidElement(outcome)) {
      openDialog(outcome);
    } else {
      closeDialog();
      announce(outcome);
    }
  }
  const footer = (
    <>
      <button type="button" onClick={closeDialog}>
        Cancel
      </button>
      <SubmitButton danger={danger}>{action}</SubmitButton>
    </>
  );
  return (
    <Form onSubmit={submit}>
      <Dialog title={title} footer={footer}>
        {children}
        <FormFailure />
      </Dialog>
    </Form>
  );
}
