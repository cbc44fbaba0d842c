import { definitionOf, KINDS, type Kind } from '#config';
import { jsonSchemaOf } from '../../../services/primary/config/json-schema.ts';
import type { Contract } from '../contract.ts';
import { type Schema, schemaContract } from './schema.ts';

/** The internal kinds count too: a stored resource is parsed again whenever it is read. */
export function configKeys(): Contract {
  const contracts = (Object.keys(KINDS) as Kind[]).map((kind) =>
    schemaContract(jsonSchemaOf(kind) as Schema, definitionOf(kind).shape === 'single' ? kind : `${kind}[]`),
  );
  return Object.assign({}, ...contracts);
}
