/** The pause after so many failures in a row: it doubles from `first` up to `longest`, less up to a quarter. */
export function backoff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** (failures - 1)) * (1 - Math.random() / 4);
}
