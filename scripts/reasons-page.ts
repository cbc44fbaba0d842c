// Prints docs/reasons.md from the catalogue: `make docs`.
import { pathToFileURL } from 'node:url';
import { REASONS } from '../libs/events/reasons/index.ts';

function cell(text: string): string {
  return text.replace(/[|\\<*_]/g, '\\$&');
}

export function reasonsPage(): string {
  const rows = Object.entries(REASONS)
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .map(([code, { meaning, hint }]) => `| \`${code}\` | ${cell(meaning)} | ${cell(hint)} |`);
  return `# Reason codes

Every failed login and every dropped packet carries one of these in its [event](events.md). The codes are stable, so
scripts and alerts can match on them; the wording is not. The client never sees them. \`make docs\` writes this page from
\`libs/events/reasons\`.

| Code | What happened | What to change |
|---|---|---|
${rows.join('\n')}
`;
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  process.stdout.write(reasonsPage());
}
