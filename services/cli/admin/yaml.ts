import { Document, visit } from 'yaml';
import { printable } from '#text';

/** Text that a terminal would obey is written in double quotes, as escapes, which read back the same. */
export function formatYaml(value: unknown): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_key, node) {
      const text = typeof node.value === 'string' ? node.value.replaceAll('\n', '') : '';
      if (printable(text) !== text) {
        node.type = 'QUOTE_DOUBLE';
      }
    },
  });
  return document.toString({ lineWidth: 0 }).split('\n').map(printable).join('\n');
}
