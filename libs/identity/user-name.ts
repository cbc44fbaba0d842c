export interface UserName {
  /** As the client gave it. */
  readonly full: string;
  /** Without `DOMAIN\` and `@realm`. */
  readonly user: string;
  readonly domain: string | undefined;
  readonly realm: string | undefined;
}

export function parseUserName(full: string): UserName {
  const backslash = full.indexOf('\\');
  const rest = full.slice(backslash + 1);
  const at = rest.lastIndexOf('@');
  return {
    full,
    user: at < 0 ? rest : rest.slice(0, at),
    domain: backslash < 0 ? undefined : full.slice(0, backslash),
    realm: at < 0 ? undefined : rest.slice(at + 1),
  };
}

/** For text in which a backslash or an @ marks no realm, such as a distinguished name. */
export function literalUserName(full: string): UserName {
  return { full, user: full, domain: undefined, realm: undefined };
}

export function sameUser(left: string, right: string): boolean {
  return parseUserName(left).user.toLowerCase() === parseUserName(right).user.toLowerCase();
}
