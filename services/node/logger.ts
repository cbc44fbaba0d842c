import { format } from 'node:util';
import { type DestinationStream, type Logger, type LoggerOptions, pino } from 'pino';
import { printable } from '#text';

const FLUSH_MS = 20;
/** If the reader of standard output stalls, lines beyond this are lost, and logins go on. */
const MAX_BUFFERED_BYTES = 32 * 1024 * 1024;
const LIBRARY_LINE_MS = 10_000;
const LIBRARY_CHARACTERS = 1000;

type Line = Record<string, unknown>;

function describeLogin(line: Line): string {
  const method = line.innerMethod ? `${line.method}/${line.innerMethod}` : (line.method ?? 'no method');
  const facts = [
    line.identity ?? line.outerIdentity,
    line.resumed ? `${method} (resumed)` : method,
    line.station,
    `via ${line.networkDevice}`,
    line.vlan && `VLAN ${line.vlan}`,
  ];
  return `${String(line.outcome).toUpperCase()} ${facts.filter(Boolean).join('  ')}`;
}

function describeOther({ level, time, event, msg, reason, detail, hint, ...fields }: Line): string {
  const pairs = Object.entries(fields).map(
    ([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return [event, msg, ...pairs].filter(Boolean).join(' ');
}

export function readableLine(json: string): string {
  const line: Line = JSON.parse(json);
  const rows = [
    `${new Date(String(line.time)).toTimeString().slice(0, 8)} ${line.event === 'auth' ? describeLogin(line) : describeOther(line)}`,
  ];
  if (line.detail) {
    rows.push(
      ...`${line.reason ? `${line.reason}: ` : ''}${line.detail}`.split(line.event === 'config' ? '\n' : /(?!)/),
    );
  }
  if (line.hint) {
    rows.push(String(line.hint));
  }
  return `${rows.map(printable).join('\n         ')}\n`;
}

/** Gathers lines, because a write per login would cost more than a PAP login does. */
class BatchedOutput implements DestinationStream {
  readonly #format: (json: string) => string;
  #pending = '';
  #lost = 0;

  constructor(format: (json: string) => string) {
    this.#format = format;
    // A closed pipe must not take the network down with it.
    process.stdout.on('error', () => {});
    process.on('exit', () => this.flush());
  }

  write(json: string): void {
    if (this.#pending === '') {
      setTimeout(() => this.flush(), FLUSH_MS);
    }
    this.#pending += this.#format(json);
  }

  flush(): void {
    const lines = this.#pending;
    this.#pending = '';
    if (process.stdout.writableLength > MAX_BUFFERED_BYTES) {
      this.#lost += lines.split('\n').length - 1;
      return;
    }
    const loss = { level: 'warn', time: new Date(), event: 'linesLost', count: this.#lost };
    process.stdout.write(this.#lost > 0 ? this.#format(`${JSON.stringify(loss)}\n`) + lines : lines);
    this.#lost = 0;
  }
}

function isoClock(): () => string {
  let shownAt = 0;
  let shown = '';
  return () => {
    const now = Date.now();
    if (now !== shownAt) {
      shownAt = now;
      shown = `,"time":"${new Date(now).toISOString()}"`;
    }
    return shown;
  };
}

/** LMDB prints a stack for each failed write. `skipped` counts the messages since the last event. */
function captureConsole(logger: Logger): void {
  let loggedAt = Number.NEGATIVE_INFINITY;
  let skipped = 0;
  const log = (...values: unknown[]): void => {
    if (performance.now() - loggedAt < LIBRARY_LINE_MS) {
      skipped++;
      return;
    }
    const text = format(...values.map((value) => (value instanceof Error ? value.message : value)));
    logger.warn({ event: 'library', detail: text.slice(0, LIBRARY_CHARACTERS), skipped });
    loggedAt = performance.now();
    skipped = 0;
  };
  Object.assign(console, { log, info: log, warn: log, error: log });
}

/** JSON lines, or readable ones on a terminal. What libraries print through `console` becomes events too. */
export function createLogger(alwaysJson: boolean): Logger {
  const output = new BatchedOutput(process.stdout.isTTY && !alwaysJson ? readableLine : (json) => json);
  const timestamp = isoClock();
  const hooks: LoggerOptions['hooks'] = {
    // pino takes twice as long as JSON.stringify over a login's many fields, all of which are plain values.
    logMethod(values, log, level) {
      const [fields] = values as unknown as [Line?];
      if (fields?.event === 'auth') {
        output.write(`{"level":"${this.levels.labels[level]}"${timestamp()},${JSON.stringify(fields).slice(1)}\n`);
      } else {
        log.apply(this, values);
      }
    },
  };
  const logger = pino({ base: null, timestamp, hooks, formatters: { level: (level) => ({ level }) } }, output);
  captureConsole(logger);
  return logger;
}
