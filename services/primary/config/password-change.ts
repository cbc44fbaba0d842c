import { timingSafeEqual } from 'node:crypto';
import { ApiError, outcomeOf } from '#api';
import type { PasswordChange, PasswordChangeResult } from '#bus';
import type { PasswordPolicy, User } from '#config';
import { ntHash } from '#identity';
import type { AttemptLog } from '../admins/attempt-log.ts';
import type { RevisionWriter } from '../revisions/revision-writer.ts';
import { type Edit, entry, type State } from '../store/state.ts';
import { passwordDigest, withPassword } from './chosen-passwords.ts';

const MAX_LENGTH = 256;
const SHORTEST_NAME_CHECKED = 3;
const CHARACTER_CLASSES = [/\p{Ll}/u, /\p{Lu}/u, /\p{Nd}/u, /[^\p{Ll}\p{Lu}\p{Nd}]/u];

/** Why the policy refuses a password, or undefined if it does not. */
export function policyViolation(policy: PasswordPolicy, userName: string, password: string): string | undefined {
  if ([...password].length < policy.minLength) {
    return `the password is shorter than ${policy.minLength} characters`;
  }
  if (password.length > MAX_LENGTH) {
    return `the password is longer than ${MAX_LENGTH} characters`;
  }
  if (CHARACTER_CLASSES.filter((pattern) => pattern.test(password)).length < policy.minCharacterClasses) {
    return `the password needs ${policy.minCharacterClasses} out of: lower case, upper case, digits, other characters`;
  }
  const bareName = userName.replace(/^.*\\|@.*$/g, '').toLowerCase();
  if (policy.forbidUserName && bareName.length >= SHORTEST_NAME_CHECKED && password.toLowerCase().includes(bareName)) {
    return 'the password contains the user name';
  }
  return undefined;
}

function ntHashOf(user: User): Buffer | undefined {
  if (user.ntHash !== undefined) {
    return Buffer.from(user.ntHash, 'hex');
  }
  return user.password === undefined ? undefined : ntHash(user.password);
}

function planPasswordChange(state: State, { user: name, oldNtHash, newPassword }: PasswordChange): Edit[] {
  const current = state.entry('users', name);
  const stored = current && ntHashOf(current.value);
  const proved = Buffer.from(oldNtHash, 'hex');
  if (!current || stored?.length !== proved.length || !timingSafeEqual(stored, proved) || current.value.disabled) {
    throw new ApiError('ABORTED', 'the account was changed during the login');
  }
  const user = current.value;
  const newHash = ntHash(newPassword);
  const violation = timingSafeEqual(newHash, stored)
    ? 'the new password is the same as the old one'
    : policyViolation(state.configuration.settings('passwordPolicy'), user.name, newPassword);
  if (violation) {
    throw new ApiError('INVALID_ARGUMENT', violation);
  }
  // If the operator stored only an NT hash, the new password is also stored only as a hash.
  const credential = user.ntHash === undefined ? { password: newPassword } : { ntHash: newHash.toString('hex') };
  const earlier = state.get('chosenPasswords', name);
  const chosen = {
    name: user.name,
    replaced: earlier?.replaced ?? passwordDigest(user),
    answersExpiry: user.passwordExpired || (earlier?.answersExpiry ?? false),
    revision: state.revision + 1,
  };
  return [{ ...current, value: withPassword(user, credential, false) }, entry('chosenPasswords', user.name, chosen)];
}

/** A user changes their own password during a login. It is stored, and published, before this resolves. */
export async function changePassword(
  revisions: RevisionWriter,
  attempts: AttemptLog,
  change: PasswordChange,
): Promise<PasswordChangeResult> {
  const author = { actor: `(user ${change.user})`, address: '', action: 'ChangeExpiredPassword' };
  try {
    await revisions.write(author, (state) => planPasswordChange(state, change), { mayEditFile: true });
    return { stored: true };
  } catch (error) {
    const { message } = error as Error;
    const code = error instanceof ApiError ? error.code : undefined;
    void attempts.record(author, outcomeOf(error), message);
    const cause = code === 'INVALID_ARGUMENT' ? 'policy' : code === 'ABORTED' ? 'conflict' : 'unavailable';
    return { stored: false, cause, detail: message };
  }
}
