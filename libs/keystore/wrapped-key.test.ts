import { expect, test } from 'vitest';
import { z } from 'zod';
import { fieldMarks, KINDS } from '#config';
import { NodeKey } from './node-key.ts';
import { readyToServe } from './served-certificate.ts';
import { KINDS_WITH_PEM_KEYS, markedAsWrapped, openPemKey, withoutWrappingMark, wrapPemKey } from './wrapped-key.ts';

const [holder, other] = [NodeKey.generate(), NodeKey.generate()];
const labelOf = (key: NodeKey) => Buffer.from(key.publicKey.wrapping).toString('hex');

test('a key opens unchanged for its holder, and for no other node, even under its label', () => {
  const wrapped = wrapPemKey('the key\r\n', [holder.publicKey]);
  expect(openPemKey(wrapped, holder)).toBe('the key\r\n');
  expect(openPemKey(wrapped, other)).toBe(wrapped);
  expect(() => openPemKey(wrapped.replace(labelOf(holder), labelOf(other)), other)).toThrow('not wrapped for this');
});

test('a node that is asked to serve a key that it cannot open says so', () => {
  const certificate = { name: 'serverCertificate', certificate: '', key: wrapPemKey('the key', []) };
  expect(() => readyToServe(certificate, holder)).toThrow('"serverCertificate": the private key is not wrapped for');
});

test('only the mark of this format is removed', () => {
  expect(withoutWrappingMark(JSON.stringify(markedAsWrapped({ key: 'k' })))).toBe('{"key":"k"}');
  expect(withoutWrappingMark('{"keyWrapping":12,"key":"k"}')).toContain('keyWrapping');
});

test('every kind whose schema has a private key is listed', () => {
  const kinds = Object.entries(KINDS).filter(([, { schema }]) => {
    const files: unknown[] = [];
    const override = ({ zodSchema }) => void files.push(fieldMarks.get(zodSchema)?.file);
    z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any', override });
    return files.includes('privateKey');
  });
  expect(kinds.map(([kind]) => kind).sort()).toEqual([...KINDS_WITH_PEM_KEYS].sort());
});
