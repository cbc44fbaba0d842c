import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  type ParsedNode,
  Parser,
  type YAMLMap,
} from 'yaml';
import { FatalFlaw, type Flaw } from './config-error.ts';
import { createPacer } from './pace.ts';
import { describeSyntaxError, QUOTE_IT } from './syntax-errors.ts';
import type { TreeAlias, TreeEntry, TreeNode } from './tree.ts';

const MAX_DEPTH = 64;
const BATCH_ITEMS = 100;
/** The parser still attaches comments to the last two items of an open list. */
const ITEMS_IN_USE = 2;
const STRING_TAG = 'tag:yaml.org,2002:str';

function blank(offset: number): TreeNode {
  return { type: 'scalar', offset, text: '', value: null };
}

class TreeBuilder {
  readonly flaws: Flaw[] = [];
  readonly #anchors = new Map<string, { node: TreeNode; end: number }[]>();
  readonly #aliases: TreeAlias[] = [];
  /** Items that were taken from a list while it was still being parsed, by the list's offset. */
  readonly #earlyItems = new Map<number, TreeNode[]>();

  compose(tokens: CST.Token[]): TreeNode {
    const composer = new Composer({ schema: 'core', merge: false, uniqueKeys: false });
    const [document, second] = composer.compose(tokens, true);
    // Errors after the first are mostly its echoes.
    const [error] = document?.errors.toSorted((left, right) => left.pos[0] - right.pos[0]) ?? [];
    if (error) {
      throw new FatalFlaw(describeSyntaxError(error));
    }
    if (second) {
      throw new FatalFlaw({
        offset: second.range[0],
        message: 'a second document starts here',
        fix: 'remove the "---"',
      });
    }
    return this.#convert(document?.contents, 0);
  }

  /** Converts the finished items of a long list, so that neither the work nor the parser's tokens pile up. */
  drain(list: CST.BlockSequence): void {
    const items = list.items.splice(0, list.items.length - ITEMS_IN_USE);
    const early = this.#earlyItems.get(list.offset) ?? [];
    this.#earlyItems.delete(list.offset);
    const value = { ...list, items };
    const batch = this.compose([{ type: 'document', offset: list.offset, start: [], value }]);
    early.push(...(batch.type === 'list' ? batch.items : []));
    this.#earlyItems.set(list.offset, early);
  }

  linkAliases(): void {
    const used = new Set<TreeNode | undefined>();
    for (const anchors of this.#anchors.values()) {
      anchors.sort((left, right) => left.node.offset - right.node.offset);
    }
    for (const alias of this.#aliases) {
      // Only an anchor that has ended counts, which rules out cycles.
      alias.target = this.#anchors.get(alias.name)?.findLast(({ end }) => end <= alias.offset)?.node;
      used.add(alias.target);
      if (!alias.target) {
        this.flaws.push({
          offset: alias.offset,
          message: '"*" refers to an anchor that is not defined above',
          fix: QUOTE_IT,
        });
      }
    }
    // Otherwise the secret `&ab cd` would silently become `cd`.
    for (const { node } of [...this.#anchors.values()].flat()) {
      if (node.type === 'scalar' && !used.has(node)) {
        this.flaws.push({
          offset: node.offset,
          message: '"&" starts an anchor that nothing uses',
          fix: `remove it, or, ${QUOTE_IT}`,
        });
      }
    }
  }

  #convert(source: ParsedNode | null | undefined, fallbackOffset: number): TreeNode {
    if (!source) {
      return blank(fallbackOffset);
    }
    const node = this.#convertContent(source, source.range[0]);
    if (source.tag !== undefined && source.tag !== STRING_TAG) {
      this.flaws.push({
        offset: node.offset,
        message: '"!" starts a YAML tag, and tags are not supported',
        fix: QUOTE_IT,
      });
    }
    if (source.anchor) {
      const anchors = this.#anchors.get(source.anchor) ?? [];
      anchors.push({ node, end: source.range[1] });
      this.#anchors.set(source.anchor, anchors);
    }
    return node;
  }

  #convertContent(source: ParsedNode, offset: number): TreeNode {
    if (isAlias(source)) {
      const alias: TreeAlias = { type: 'alias', offset, name: source.source };
      this.#aliases.push(alias);
      return alias;
    }
    if (isSeq(source)) {
      const items = source.items.map((item) => this.#convert(item as ParsedNode, offset));
      return { type: 'list', offset, items: this.#earlyItems.get(offset)?.concat(items) ?? items };
    }
    if (isMap(source)) {
      return { type: 'mapping', offset, entries: this.#convertEntries(source, offset) };
    }
    return { type: 'scalar', offset, text: source.source, value: source.value };
  }

  #convertEntries(source: YAMLMap.Parsed, mappingOffset: number): TreeEntry[] {
    const seen = new Set<string>();
    return source.items.map(({ key, value }) => {
      const offset = key?.range?.[0] ?? mappingOffset;
      const text = isScalar(key) ? key.source : '';
      if (!isScalar(key)) {
        this.flaws.push({ offset, message: 'a key must be plain text', fix: QUOTE_IT });
      } else if (seen.has(text)) {
        this.flaws.push({
          offset,
          message: 'this key appears twice in one mapping',
          fix: 'merge the two, or start a new item with "- "',
        });
      }
      seen.add(text);
      return { key: text, offset, node: this.#convert(value, offset) };
    });
  }
}

/** Throws a FatalFlaw if the text is not YAML. The tree may be used only if there are no flaws. */
export async function parseYaml(text: string): Promise<{ root: TreeNode; flaws: Flaw[] }> {
  const builder = new TreeBuilder();
  const parser = new Parser();
  const pace = createPacer();
  const tokens: CST.Token[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      tokens.push(token);
    }
    if (parser.stack.length > MAX_DEPTH) {
      throw new FatalFlaw({ offset: parser.offset, message: `this is nested more than ${MAX_DEPTH} deep` });
    }
    const section = parser.stack[2];
    if (section?.type === 'block-seq' && section.items.length > BATCH_ITEMS) {
      builder.drain(section);
      await pace();
    }
  }
  const root = builder.compose([...tokens, ...parser.end()]);
  builder.linkAliases();
  return { root, flaws: builder.flaws };
}
