import type { Contract } from '../contract.ts';

export interface Schema {
  $ref?: string;
  anyOf?: Schema[];
  oneOf?: Schema[];
  type?: string | string[];
  format?: string;
  enum?: unknown[];
  const?: unknown;
  items?: Schema;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  required?: string[];
  [keyword: string]: unknown;
}

const TRAITS = [
  ...['default', 'pattern', 'allOf', 'propertyNames', 'uniqueItems'],
  ...['minimum', 'maximum', 'minLength', 'maxLength', 'minItems', 'maxItems'],
];
const NOTES = ['$schema', '$defs', 'definitions', 'description', 'writeOnly', 'x-file'];

function resolve(root: Schema, reference: string): Schema {
  const steps = reference.split('/').slice(1);
  return steps.reduce((schema, step) => schema[step] as Schema, root);
}

/** One name for each type that each key of a JSON Schema takes, such as `users[].groups: array`. */
export function schemaContract(root: Schema, rootPath: string): Contract {
  const contract: Contract = {};

  function visit({ $ref, anyOf, oneOf, ...schema }: Schema, path: string, references: string[]): void {
    const branches = anyOf ?? oneOf;
    if ($ref && references.includes($ref)) {
      contract[`${path}: as above`] = {};
    } else if ($ref) {
      visit({ ...resolve(root, $ref), ...schema }, path, [...references, $ref]);
    } else if (branches) {
      for (const branch of branches) {
        const type = branch.properties?.type?.const;
        visit({ ...schema, ...branch }, type ? `${path}(${type})` : path, references);
      }
    } else {
      add(schema, path, references);
    }
  }

  function add(schema: Schema, path: string, references: string[]): void {
    const {
      type,
      format,
      enum: listed,
      const: only,
      required,
      items,
      properties,
      additionalProperties,
      ...rest
    } = schema;
    const unknown = Object.keys(rest).find((keyword) => !TRAITS.includes(keyword) && !NOTES.includes(keyword));
    if (unknown) {
      throw new Error(`${path} has the keyword "${unknown}", which no rule compares`);
    }
    // A format's pattern is the library's business.
    const traits = Object.entries(rest).filter(([key]) => TRAITS.includes(key) && !(format && key === 'pattern'));
    const choices = only === undefined ? listed : [only];
    for (const name of [format ?? type ?? 'any'].flat()) {
      if (contract[`${path}: ${name}`]) {
        throw new Error(`${path} has two branches of the type ${name}, which cannot be told apart`);
      }
      contract[`${path}: ${name}`] = { ...Object.fromEntries(traits), choices, requires: required };
    }
    if (items) {
      visit(items, `${path}[]`, references);
    }
    for (const [key, child] of Object.entries(properties ?? {})) {
      visit(child, `${path}.${key}`, references);
    }
    if (type === 'object' && additionalProperties !== false) {
      visit(typeof additionalProperties === 'object' ? additionalProperties : {}, `${path}.*`, references);
    }
  }

  visit(root, rootPath, []);
  return contract;
}
