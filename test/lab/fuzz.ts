// What the fuzz tests share. `make fuzz` runs every test file that imports this one.
import fc from 'fast-check';

function wholeNumberIn(variable: string): number | undefined {
  const text = process.env[variable];
  if (text && !/^[1-9]\d{0,8}$/.test(text)) {
    throw new Error(`${variable} must be a whole number from 1 to 999999999`);
  }
  return text ? Number(text) : undefined;
}

/** A test's usual seed and number of runs, unless FUZZ_SEED replaces the one or FUZZ_SCALE multiplies the other. */
export function fuzzing(seed: number, runs: number): { seed: number; numRuns: number } {
  return { seed: wholeNumberIn('FUZZ_SEED') ?? seed, numRuns: runs * (wholeNumberIn('FUZZ_SCALE') ?? 1) };
}

/** The sample with a few stretches overwritten, inserted or removed, and sometimes cut short. */
export function damaged(sample: Buffer): fc.Arbitrary<Buffer> {
  const position = fc.noBias(fc.nat(sample.length));
  const octet = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff, ...sample.subarray(0, 200)));
  const edit = fc.oneof(
    fc.tuple(position, fc.constant(1), fc.tuple(octet)),
    fc.tuple(position, fc.nat(4), fc.array(octet, { maxLength: 4 })),
  );
  return fc.tuple(fc.array(edit, { minLength: 1, maxLength: 4 }), fc.nat(4 * sample.length)).map(([edits, length]) => {
    let bytes = sample;
    for (const [offset, removed, inserted] of edits) {
      bytes = Buffer.concat([bytes.subarray(0, offset), Buffer.from(inserted), bytes.subarray(offset + removed)]);
    }
    return bytes.subarray(0, length);
  });
}
