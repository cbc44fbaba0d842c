import type { Path } from '../schema-walk.ts';

export interface TreeScalar {
  readonly type: 'scalar';
  readonly offset: number;
  readonly text: string;
  /** What YAML's core schema makes of the text. */
  readonly value: unknown;
}

export interface TreeList {
  readonly type: 'list';
  readonly offset: number;
  readonly items: TreeNode[];
}

export interface TreeEntry {
  readonly key: string;
  readonly offset: number;
  readonly node: TreeNode;
}

export interface TreeMapping {
  readonly type: 'mapping';
  readonly offset: number;
  readonly entries: TreeEntry[];
}

export interface TreeAlias {
  readonly type: 'alias';
  readonly offset: number;
  readonly name: string;
  target?: TreeNode;
}

/** A YAML document that still knows its source text and positions, in a fraction of the parser's memory. */
export type TreeNode = TreeScalar | TreeList | TreeMapping | TreeAlias;

export function followAlias(node: TreeNode): TreeNode {
  return node.type === 'alias' ? (node.target ?? node) : node;
}

export function isBlank(node: TreeNode): boolean {
  return node.type === 'scalar' && node.value === null;
}

/** Where `path` is written, or else the nearest thing around it that is. */
export function offsetOf(node: TreeNode, [step, ...rest]: Path, fallback = node.offset): number {
  const target = followAlias(node);
  const item = target.type === 'list' && typeof step === 'number' ? target.items[step] : undefined;
  if (item) {
    return offsetOf(item, rest);
  }
  const entry = target.type === 'mapping' ? target.entries.find(({ key }) => key === step) : undefined;
  return entry ? offsetOf(entry.node, rest, entry.offset) : fallback;
}
