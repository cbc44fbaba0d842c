import { z } from 'zod';
import { definitionOf, fieldMarks, type Kind } from '#config';

/** What a caller may write for one resource of this kind. Checks across fields have no place in it. */
export function jsonSchemaOf(kind: Kind): object {
  return z.toJSONSchema(definitionOf(kind).schema, {
    io: 'input',
    unrepresentable: 'any',
    override: ({ zodSchema, jsonSchema }) => {
      const mark = fieldMarks.get(zodSchema);
      if (mark?.secret) {
        jsonSchema.writeOnly = true;
      }
      if (mark?.file) {
        jsonSchema['x-file'] = mark.file;
      }
    },
  });
}
