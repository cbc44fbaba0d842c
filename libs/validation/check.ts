import type { Configuration, Kind, Problem } from '#config';

export interface Check {
  /** Every kind that the result depends on. The check is skipped when none of them has changed. */
  readonly reads: readonly Kind[];
  /** Given `previous`, it may leave out what the change did not touch. */
  problems(configuration: Configuration, now: number, previous?: Configuration): Iterable<Problem>;
}

type Report = (path: Problem['path'], message: string, fix?: string) => Problem;

export type Reports = Record<Problem['severity'], Report>;

/** Makes the problems of one resource. */
export function about(kind: Kind, name = ''): Reports {
  const report =
    (severity: Problem['severity']): Report =>
    (path, message, fix) => ({ kind, name, path, message, ...(fix && { fix }), severity });
  return { error: report('error'), warning: report('warning') };
}
