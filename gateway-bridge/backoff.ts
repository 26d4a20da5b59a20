/**
 * Returns the milliseconds to wait after `failures` failures in a row. The wait doubles from `first` up to `longest`,
 * and jitter takes up to a quarter off it.
 */
export function backoff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** (failures - 1)) * (1 - Math.random() / 4);
}
