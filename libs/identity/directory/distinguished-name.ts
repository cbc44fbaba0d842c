// Reads the distinguished names of RFC 4514. Names are only ever taken from the directory, never built.

interface Part {
  readonly type: string;
  readonly value: string;
}

function unescapeValue(text: string): string {
  return text.replace(/((?:\\[\da-f]{2})+)|\\(.)/gis, (_, hex: string | undefined, literal: string) =>
    hex ? Buffer.from(hex.replaceAll('\\', ''), 'hex').toString() : literal,
  );
}

function partsOf(dn: string): Part[] {
  return (dn.match(/(?:\\.|[^,\\])+/gs) ?? []).map((part) => {
    const equals = part.indexOf('=');
    const value = part.slice(equals + 1).replace(/^ +|(?<![\\ ]) +$/g, '');
    return { type: part.slice(0, equals).trim().toLowerCase(), value: unescapeValue(value) };
  });
}

/** `staff`, for cn=staff,ou=groups,dc=example,dc=com. */
export function firstValueOf(dn: string): string {
  return partsOf(dn)[0]?.value ?? dn;
}

export function isWithin(dn: string, base: string): boolean {
  const baseParts = partsOf(base);
  const tail = partsOf(dn).slice(-baseParts.length);
  return baseParts.every(
    ({ type, value }, index) => tail[index]?.type === type && tail[index].value.toLowerCase() === value.toLowerCase(),
  );
}

/** The DNS name that the dc parts spell, in lower case. Empty if there are none. */
export function dnsDomainOf(dn: string): string {
  const labels = partsOf(dn).filter(({ type }) => type === 'dc');
  return labels.map(({ value }) => value.toLowerCase()).join('.');
}

/** The dc parts at the end, which in Active Directory name the domain's root. */
export function domainRootOf(dn: string): string {
  return /(?:^|(?<!\\),) *(dc=[^,]+(?:, *dc=[^,]+)*)$/i.exec(dn)?.[1] ?? dn;
}
