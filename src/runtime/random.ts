/**
 * Numbers in [0, 1) from four 32-bit words, by Chris Doty-Humphrey's SFC generator. A run records only its seed, so
 * the sequence for a seed is a stored format.
 */
export function seededRandom(seed: readonly number[]): () => number {
  let [a = 0, b = 0, c = 0, counter = 0] = seed;
  const word = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  };
  return () => ((word() >>> 5) * 2 ** 26 + (word() >>> 6)) / 2 ** 53;
}
