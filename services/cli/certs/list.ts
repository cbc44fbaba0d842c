import type { Command } from 'commander';
import { type CertificateDescription, CertificateService } from '#api';
import { type AdminOptions, adminCommand, withServer } from '../admin/connection.ts';
import { printJson, printTable, printWarning } from '../admin/output.ts';
import { descriptionJson, dutyOf } from './report.ts';

const DAY_MS = 86_400_000;

function expiryOf({ notAfter }: CertificateDescription): string {
  const left = Date.parse(notAfter) - Date.now();
  return notAfter && `${notAfter.slice(0, 10)} (${left < 0 ? 'expired' : `${Math.floor(left / DAY_MS)}d`})`;
}

const COLUMNS: Record<string, (certificate: CertificateDescription) => string> = {
  name: ({ name }) => name,
  kind: ({ kind }) => kind,
  subject: ({ subject }) => subject,
  key: ({ key }) => key,
  expires: expiryOf,
  state: dutyOf,
};

async function list(options: AdminOptions): Promise<void> {
  const { certificates } = await withServer(options, (client) =>
    client.call(CertificateService.method.listCertificates, {}),
  );
  if (options.json) {
    printJson(certificates.map(descriptionJson));
    return;
  }
  const rows = certificates.map((certificate) => Object.values(COLUMNS).map((cell) => cell(certificate)));
  printTable(Object.keys(COLUMNS), rows);
  const warnings = certificates.flatMap(({ name, warnings }) => warnings.map((warning) => `${name}: ${warning}`));
  [...new Set(warnings)].forEach(printWarning);
}

export function register(certs: Command): void {
  adminCommand(certs, 'list', 'show local certificates, waiting requests and trusted CAs').action(list);
}
