/** A point in the deployment's history. A new term begins, with a snapshot, whenever a primary becomes active. */
export interface Position {
  readonly term: number;
  readonly revision: number;
}

export const NO_POSITION: Position = { term: 0, revision: 0 };

export function laterPosition(left: Position, right: Position): Position {
  return comparePositions(left, right) >= 0 ? left : right;
}

export function comparePositions(left: Position, right: Position): number {
  return left.term - right.term || left.revision - right.revision;
}
