import type { Command } from 'commander';
import { addImportCommand } from '../admin/import-csv.ts';

export function register(program: Command): void {
  const devices = program.command('devices').alias('networkDevices').description('import network devices');
  addImportCommand(devices, 'networkDevices');
}
