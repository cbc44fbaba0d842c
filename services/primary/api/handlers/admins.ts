import { create } from '@bufbuild/protobuf';
import {
  type AdminAccount,
  AdminAccountSchema,
  AdminService,
  ApiError,
  type TokenDescription,
  TokenDescriptionSchema,
  withPin,
} from '#api';
import { duration, durationMs } from '#config';
import { LOCAL_ADMIN, managementPin } from '../../admins/local-access.ts';
import { hashPassword, requireStrongPassword } from '../../admins/password-hash.ts';
import { newToken } from '../../admins/tokens.ts';
import { invalidField } from '../../revisions/problems.ts';
import { type Admin, ROLES, type Role, type Token } from '../../store/private-kinds.ts';
import { type Edit, entry, type State } from '../../store/state.ts';
import { type Backend, implementService, pageSize, type ServiceImplementation } from '../handler.ts';

const MAX_ADMINS = 1000;
const MAX_TOKENS = 5000;
const MAX_LABEL_LENGTH = 100;
/** No brackets: in the audit log, those mark an actor who is not an administrator. */
const ADMIN_NAME = /^[\p{L}\p{N}][\p{L}\p{N}._@-]{0,99}$/u;

export function account({ name, role, passwordHash, disabled }: Admin): AdminAccount {
  return create(AdminAccountSchema, { name, role, hasPassword: passwordHash !== undefined, disabled });
}

function describeToken({ name, admin, label, created, expires }: Token): TokenDescription {
  return create(TokenDescriptionSchema, { id: name, admin, label, created, expires });
}

function readRole(text: string): Role {
  const role = ROLES.find((known) => known === text);
  if (!role) {
    throw invalidField('role', `the role is one of ${ROLES.join(', ')}`);
  }
  return role;
}

async function hashNew(field: string, password: string | undefined): Promise<string | undefined> {
  if (password === undefined) {
    return undefined;
  }
  requireStrongPassword(field, password);
  return hashPassword(password);
}

/** The local owner cannot be changed, so that administrators can never be locked out. */
function editableAdmin(state: State, name: string): Admin {
  const admin = state.get('admins', name);
  if (!admin) {
    throw new ApiError('NOT_FOUND', `there is no administrator "${name.slice(0, 100)}"`);
  }
  if (admin.name === LOCAL_ADMIN) {
    throw new ApiError('FAILED_PRECONDITION', `"${LOCAL_ADMIN}" is the account of admin.json alone; add another`);
  }
  return admin;
}

function requireRoom(state: State, kind: 'admins' | 'tokens', limit: number): void {
  if (state.entries(kind).length >= limit) {
    throw new ApiError('RESOURCE_EXHAUSTED', `there are ${limit} ${kind} already; remove some first`);
  }
}

export async function newAdmin(name: string, role: string, password: string | undefined): Promise<Admin> {
  if (!ADMIN_NAME.test(name)) {
    throw invalidField('name', 'an administrator\'s name is up to 100 letters, digits and ". _ @ -"');
  }
  return { name, role: readRole(role), passwordHash: await hashNew('password', password), disabled: false };
}

export function planNewAdmin(state: State, admin: Admin): Edit[] {
  if (state.get('admins', admin.name)) {
    throw new ApiError('ALREADY_EXISTS', `the administrator "${admin.name}" exists already`);
  }
  requireRoom(state, 'admins', MAX_ADMINS);
  return [entry('admins', admin.name, admin)];
}

export function adminHandlers({ revisions, store, authenticator, now }: Backend): ServiceImplementation {
  const stored = (name: string): AdminAccount | undefined => {
    const admin = revisions.state.get('admins', name);
    return admin && account(admin);
  };

  return implementService(AdminService, {
    async signIn({ name, password }, call) {
      const admin = await authenticator.checkPassword(name, password, call.author.address);
      const token = withPin(await authenticator.signIns.begin(admin), managementPin(revisions.state));
      await call.audit('');
      return { token, admin: account(admin) };
    },

    async signOut(_request, call) {
      const unconfirmed = await authenticator.signIns.end(call.bearer);
      if (!unconfirmed) {
        throw new ApiError('FAILED_PRECONDITION', 'this is an API token, not a sign-in; an owner can revoke it');
      }
      await call.audit(unconfirmed.length > 0 ? `not yet confirmed by ${unconfirmed.join(', ')}` : '');
      return { unconfirmed };
    },

    getCaller: (_request, call) => ({ admin: stored(call.author.actor) }),

    async changeOwnPassword({ oldPassword, newPassword }, { author }) {
      const verified = await authenticator.checkPassword(author.actor, oldPassword, author.address);
      const passwordHash = await hashNew('new_password', newPassword);
      await revisions.write(author, (state) => {
        const admin = editableAdmin(state, author.actor);
        if (admin.passwordHash !== verified.passwordHash) {
          throw new ApiError('ABORTED', 'the password was changed meanwhile');
        }
        return [entry('admins', admin.name, { ...admin, passwordHash })];
      });
      return {};
    },

    listAdmins: () => ({
      admins: revisions.state
        .list('admins')
        .map(account)
        .sort((left, right) => left.name.localeCompare(right.name)),
    }),

    async createAdmin({ name, role, password }, call) {
      const admin = await newAdmin(name, role, password);
      await revisions.write(call.author, (state) => planNewAdmin(state, admin));
      return { admin: account(admin) };
    },

    async updateAdmin({ name, role, password, disabled }, call) {
      const passwordHash = await hashNew('password', password);
      await revisions.write(call.author, (state) => {
        const admin = editableAdmin(state, name);
        const updated = {
          name: admin.name,
          role: readRole(role ?? admin.role),
          passwordHash: passwordHash ?? admin.passwordHash,
          disabled: disabled ?? admin.disabled,
        };
        return [entry('admins', admin.name, updated)];
      });
      return { admin: stored(name) };
    },

    async deleteAdmin(request, call) {
      await revisions.write(call.author, (state) => {
        const { name } = editableAdmin(state, request.name);
        const tokens = state.list('tokens').filter(({ admin }) => admin === name);
        return [{ kind: 'admins', name }, ...tokens.map((token): Edit => ({ kind: 'tokens', name: token.name }))];
      });
      return {};
    },

    listTokens: () => ({ tokens: revisions.state.list('tokens').map(describeToken) }),

    async createToken({ admin, label, ttl }, call) {
      if (label.length > MAX_LABEL_LENGTH) {
        throw invalidField('label', `a label is at most ${MAX_LABEL_LENGTH} characters long`);
      }
      if (ttl !== '' && !duration.safeParse(ttl).success) {
        throw invalidField('ttl', 'write the lifetime as a number and a unit, such as 12h or 90d');
      }
      const { bearer, token } = newToken({
        admin: editableAdmin(revisions.state, admin).name,
        label,
        created: new Date(now()).toISOString(),
        expires: ttl === '' ? undefined : new Date(now() + durationMs(ttl)).toISOString(),
      });
      await revisions.write(call.author, (state) => {
        editableAdmin(state, admin);
        requireRoom(state, 'tokens', MAX_TOKENS);
        return [entry('tokens', token.name, token)];
      });
      return { token: withPin(bearer, managementPin(revisions.state)), description: describeToken(token) };
    },

    async revokeToken({ id }, call) {
      await revisions.write(call.author, (state) => {
        if (!state.get('tokens', id)) {
          // The id is not quoted, because the caller may have passed the secret token by mistake.
          throw new ApiError('NOT_FOUND', 'there is no token with that id; "admins tokens list" shows the ids');
        }
        return [{ kind: 'tokens', name: id }];
      });
      return {};
    },

    listAudit(request) {
      const size = pageSize(request.pageSize);
      const found = [store.changes, store.attempts]
        .flatMap((trail) => trail.list(request.pageToken, size + 1))
        .sort((left, right) => (left.id < right.id ? 1 : -1));
      return { entries: found.slice(0, size), nextPageToken: found.length > size ? found[size - 1]?.id : '' };
    },
  });
}
