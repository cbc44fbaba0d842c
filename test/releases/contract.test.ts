// The comparison itself: it must notice each kind of break, and let additions through.
import { Command, Option } from 'commander';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { addField, breaks } from './contract.ts';
import { commandContract } from './contracts/commands.ts';
import { schemaContract } from './contracts/schema.ts';

const KEYS = {
  rounds: z.int().min(4).max(100).default(10),
  mode: z.enum(['on', 'off']).optional(),
  label: z.string().optional(),
  tags: z.array(z.string()).optional(),
  store: z.discriminatedUnion('type', [
    z.strictObject({ type: z.literal('a'), url: z.string() }),
    z.strictObject({ type: z.literal('b'), url: z.string() }),
  ]),
};

function keyBreaks(changes) {
  const contractOf = (keys) => {
    const shape = Object.fromEntries(Object.entries(keys).filter(([, key]) => key));
    return schemaContract(z.toJSONSchema(z.strictObject(shape), { io: 'input' }), 'x');
  };
  return breaks(contractOf(KEYS), contractOf({ ...KEYS, ...changes }));
}

test.each([
  ['x.label: string is gone', { label: undefined }],
  ['x.label: string is gone', { label: z.number().optional() }],
  ['x.label: string: choices was unset, and is ["a"]', { label: z.literal('a').optional() }],
  ['x.label: string: pattern was unset, and is "a"', { label: z.string().regex(/a/).optional() }],
  ['x.label: string: maxLength was unset, and is 9', { label: z.string().max(9).optional() }],
  ['x.tags: array: minItems was unset, and is 1', { tags: z.array(z.string()).min(1).optional() }],
  ['x.rounds: integer: minimum was 4, and is 5', { rounds: z.int().min(5).max(100).default(10) }],
  ['x.rounds: integer: maximum was 100, and is 99', { rounds: z.int().min(4).max(99).default(10) }],
  ['x.rounds: integer: default was 10, and is 11', { rounds: z.int().min(4).max(100).default(11) }],
  ['x.mode: string: choices was ["on","off"], and is ["on","auto"]', { mode: z.enum(['on', 'auto']).optional() }],
  ['x: object: requires was ["store"], and is ["store","more"]', { more: z.string() }],
])('of a key, it notices: %s', (line, changes) => {
  expect(keyBreaks(changes)).toEqual([line]);
});

test('a key that one type of store loses is missed, although another has it', () => {
  const store = z.discriminatedUnion('type', [KEYS.store.options[0], z.strictObject({ type: z.literal('b') })]);
  expect(keyBreaks({ store })).toEqual(['x.store(b).url: string is gone']);
});

test('a new key, choice or type, and a wider range, break nothing', () => {
  const changes = {
    more: z.string().default('new'),
    mode: z.enum(['auto', 'on', 'off']).optional(),
    label: z.union([z.string(), z.strictObject({ from: z.string() })]).optional(),
    rounds: z.int().min(1).default(10),
  };
  expect(keyBreaks(changes)).toEqual([]);
});

test('a schema that the rules cannot compare is an error', () => {
  expect(() => keyBreaks({ rounds: z.int().multipleOf(2) })).toThrow('x.rounds has the keyword "multipleOf"');
});

function commandBreaks({
  usage = 'get <kind> [name]',
  alias = 'show',
  flags = '-p, --port <n>',
  change = (flag) => flag,
}) {
  const contractOf = (usage, alias, flag) => {
    const program = new Command('x');
    program.command(usage).alias(alias).addOption(flag);
    return commandContract(program);
  };
  const flag = (text) => new Option(text).env('PORT').default(1);
  return breaks(
    contractOf('get <kind> [name]', 'show', flag('-p, --port <n>')),
    contractOf(usage, alias, change(flag(flags))),
  );
}

test.each([
  ['x show is gone', { alias: 'list' }],
  ['x get argument 2 is gone', { usage: 'get <kind>' }],
  ['x get: requires was ["argument 1"], and is ["argument 1","argument 2"]', { usage: 'get <kind> <name>' }],
  ['x get --port is gone', { flags: '-p, --place <n>' }],
  ['x get --port: short was "-p", and is unset', { flags: '--port <n>' }],
  ['x get --port: takes was "a value", and is "no value"', { flags: '-p, --port' }],
  ['x get --port: variable was "PORT", and is "P"', { change: (flag) => flag.env('P') }],
  ['x get --port: default was 1, and is 2', { change: (flag) => flag.default(2) }],
  ['x get --port: choices was unset, and is ["1"]', { change: (flag) => flag.choices(['1']) }],
])('of a command, it notices: %s', (line, changes) => {
  expect(commandBreaks(changes)).toEqual([line]);
});

test('a field may lose a type, and may not gain one', () => {
  const [narrow, wide] = [{}, {}];
  addField(narrow, 'auth.node', ['string']);
  addField(wide, 'auth.node', ['string', 'null']);
  expect(breaks(wide, narrow)).toEqual([]);
  expect(breaks(narrow, wide)).toEqual(['auth.node: gives was ["string"], and is ["null","string"]']);
});
