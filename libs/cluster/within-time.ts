/** Stops waiting; the work itself goes on. */
export function withinTime<Result>(work: Promise<Result>, timeoutMs: number, who: string): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`${who} did not answer within ${timeoutMs} ms`)), timeoutMs);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
