// MSCHAPv2 and EAP-FAST's GTC name the user a second time. Only the identity is ever looked up.
import { Refusal } from '#events';
import { parseUserName, sameUser } from '#identity';
import { beforeNul } from '#text';
import { readIdentity } from '../negotiation.ts';

const BEYOND_ASCII = /\P{ASCII}+/u;

/** Whether the text is these pieces in order, with something in each gap between two of them. */
function fitsAround(text: string, [first = '', ...later]: readonly string[]): boolean {
  const last = later.pop();
  if (last === undefined || !text.startsWith(first)) {
    return false;
  }
  let end = first.length;
  for (const piece of later) {
    const start = text.indexOf(piece, end + 1);
    if (start < 0) {
      return false;
    }
    end = start + piece.length;
  }
  return text.endsWith(last) && text.length - last.length > end;
}

/**
 * Windows writes the name in the computer's code page, without saying which, and puts a similar letter or "?" for one
 * that the page lacks. So only the user's ASCII characters can be compared.
 */
function isInSomeCodePage(identity: string, bytes: Buffer): boolean {
  const pieces = parseUserName(identity.normalize('NFC'))
    .user.split(BEYOND_ASCII)
    .map((piece) => piece.toLowerCase());
  const whole = beforeNul(bytes).toString('latin1').toLowerCase();
  // In the East Asian pages a letter's second byte may look like "\" or "@", so each is tried as a letter too.
  return [whole, whole.slice(whole.indexOf('\\') + 1)]
    .flatMap((name) => [name, name.replace(/@[^@]*$/, '')])
    .some((user) => fitsAround(user, pieces));
}

export function requireSameUser(identity: string, repeated: Buffer, method: string): void {
  const named = readIdentity(repeated);
  if (!sameUser(named, identity) && !isInSomeCodePage(identity, repeated)) {
    throw new Refusal('IDENTITY_MISMATCH', `the identity is "${identity}", but ${method} names "${named}"`);
  }
}
