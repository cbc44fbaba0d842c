// What --nats-credentials may hold: a .creds file, or a user's nkey seed.
import { type Authenticator, credsAuthenticator, nkeyAuthenticator, nkeys } from '@nats-io/transport-node';

const JWT_HEADING = 'BEGIN NATS USER JWT';
const SEED = /\bS[A-Z2-7]{57}\b/g;
const JWT = /\beyJ[\w-]+\.[\w-]+\.[\w-]+/;

/** Returns the text of a .creds file, or a bare seed. An error never quotes the text. */
export function parseCredentials(text: string): string {
  const [seed, ...others] = new Set(text.replace(/^\s*#.*/gm, '').match(SEED));
  if (seed === undefined) {
    throw new Error('it is not a NATS .creds file or an nkey seed, which has 58 characters and starts with SU');
  }
  if (others.length > 0) {
    throw new Error('it has more than one nkey seed');
  }
  if (!seed.startsWith('SU')) {
    throw new Error("its nkey seed is not a user's, which starts with SU");
  }
  try {
    nkeys.fromSeed(Buffer.from(seed));
  } catch {
    throw new Error('its nkey seed is damaged');
  }
  const [jwt] = JWT.exec(text) ?? [];
  if (jwt === undefined && text.includes(JWT_HEADING)) {
    throw new Error('its user JWT is missing or damaged');
  }
  const block = (name: string, content: string): string =>
    `-----BEGIN ${name}-----\n${content}\n------END ${name}------\n`;
  return jwt === undefined ? seed : `${block('NATS USER JWT', jwt)}\n${block('USER NKEY SEED', seed)}`;
}

export function authenticatorFor(credentials: string): Authenticator {
  // The client's parser needs every line to end in a bare LF, including the last.
  return credentials.includes(JWT_HEADING)
    ? credsAuthenticator(Buffer.from(`${credentials.replace(/[ \t\r]+$/gm, '')}\n`))
    : nkeyAuthenticator(Buffer.from(credentials));
}
