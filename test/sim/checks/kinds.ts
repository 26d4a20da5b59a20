/** The kinds of violation that the checks yield. docs/simulator.md says what each means. */
export const KINDS = [
  ...["lost", "doubled", "misordered", "miscounted", "diverged", "early", "silent", "error"],
  ...["stuck", "late", "unheard"],
  ...["rows-read", "rows-written", "memory"],
];
