import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef, useState } from 'preact/hooks';
import { api } from '../api/clients.ts';
import { hasRole, useSession } from '../api/session.ts';
import { useAction } from '../api/use-action.ts';
import { FormDialog } from '../forms/form.tsx';
import { type Answers, Input, NewPassword } from '../forms/inputs.tsx';
import { closeDialog, DialogButton, DialogHost } from '../ui/dialog.tsx';
import { Icon } from '../ui/icon.tsx';
import { Notice } from '../ui/layout.tsx';
import { useObserved } from '../ui/observable.ts';
import { useAddress } from '../ui/router.ts';
import { switchTheme, theme } from '../ui/theme.ts';
import { Toast } from '../ui/toasts.tsx';
import { MENU, pageAt } from './routes.tsx';

function ChangePassword({ name }: { name: string }): VNode {
  async function submit(answers: Answers): Promise<string> {
    const newPassword = answers.newPassword('new_password');
    await api.admins.changeOwnPassword({ oldPassword: answers.exact('old_password'), newPassword });
    // The change has ended every session of the account.
    await api.admins.signIn({ name, password: newPassword });
    return 'Your password is changed.';
  }
  return (
    <FormDialog title="Change your password" action="Change password" onSubmit={submit}>
      <Input name="old_password" label="Present password" type="password" autocomplete="current-password" required />
      <NewPassword name="new_password" label="New password" />
    </FormDialog>
  );
}

function Account({ onSignedOut }: { onSignedOut(): void }): VNode {
  const { admin } = useSession();
  const { run, failure } = useAction();
  const isDark = useObserved(theme) === 'dark';
  return (
    <div class="account">
      <p>
        <strong>{admin.name}</strong> <span class="muted">{admin.role}</span>
      </p>
      <button type="button" class="link" aria-label={`${isDark ? 'Light' : 'Dark'} theme`} onClick={switchTheme}>
        {isDark ? 'Light' : 'Dark'}
      </button>
      <DialogButton look="link" label="Change your password" opens={<ChangePassword name={admin.name} />}>
        Password
      </DialogButton>
      <button type="button" class="link" onClick={() => run(() => api.admins.signOut({}).then(onSignedOut))}>
        Sign out
      </button>
      {failure && <Notice tone="bad">You are still signed in. {failure.message}</Notice>}
    </div>
  );
}

function Menu({ pathname }: { pathname: string }): VNode {
  const { admin } = useSession();
  const isCurrent = (path: string): boolean => pathname === path || pathname.startsWith(`${path}/`);
  return (
    <nav aria-label="Main">
      {Object.entries(MENU).map(([heading, destinations]) => (
        <ul key={heading} aria-label={heading}>
          {destinations
            .filter(([, , , least]) => hasRole(admin, least ?? 'viewer'))
            .map(([path, title, icon]) => (
              <li key={path}>
                <a href={path} aria-current={isCurrent(path) && 'page'}>
                  <Icon name={icon} /> {title}
                </a>
              </li>
            ))}
        </ul>
      ))}
    </nav>
  );
}

function Guarded({ children }: { children: ComponentChildren }): VNode {
  const [error] = useErrorBoundary(reportError);
  return error ? (
    <Notice tone="bad">This page has failed ({String(error)}). Reload it, and report the fault if it returns.</Notice>
  ) : (
    <div class="page">{children}</div>
  );
}

function focusSearch(event: KeyboardEvent): void {
  if (event.key === '/' && !(event.target as Element).closest('input, textarea, select, dialog')) {
    event.preventDefault();
    document.querySelector<HTMLElement>('main input[type=search]')?.focus();
  }
}

export function Frame({ banner, onSignedOut }: { banner: ComponentChildren; onSignedOut(): void }): VNode {
  const address = useAddress();
  const kinds = useSession().schema.kinds.map(({ kind }) => kind);
  const main = useRef<HTMLElement>(null);
  const [menuOpen, setMenuOpen] = useState(false);
  const firstPath = useRef(address.pathname);

  useEffect(() => {
    addEventListener('keydown', focusSearch);
    return () => removeEventListener('keydown', focusSearch);
  }, []);
  useEffect(() => {
    if (firstPath.current !== address.pathname) {
      firstPath.current = '';
      setMenuOpen(false);
      closeDialog();
      scrollTo(0, 0);
      if (!main.current?.contains(document.activeElement)) {
        main.current?.focus({ preventScroll: true });
      }
    }
  }, [address.pathname]);

  return (
    <div class="frame">
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <header class={menuOpen ? 'sidebar open' : 'sidebar'}>
        <div class="sidebar-head">
          <a class="brand" href="/">
            <Icon name="shield" /> eapwarden
          </a>
          <button type="button" class="quiet" aria-expanded={menuOpen} onClick={() => setMenuOpen(!menuOpen)}>
            <Icon name="menu" /> Menu
          </button>
        </div>
        <Menu pathname={address.pathname} />
        <Account onSignedOut={onSignedOut} />
      </header>
      <main ref={main} tabIndex={-1}>
        {banner}
        <Guarded key={address.pathname}>{pageAt(address, kinds)}</Guarded>
      </main>
      <DialogHost />
      <Toast />
    </div>
  );
}
