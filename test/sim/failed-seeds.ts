// Each seed that has shown a fault of its own, with the options that it had. CI runs them all.

/** The kinds of violation that any crowd, or any handler that waits in a loop, can still cause. */
export const OPEN_KINDS = ["late", "unheard", "rows-read", "memory"];

/** `stillHas` lists the other kinds that the seed is known to have. Take a kind out when its fault is mended. */
export const FAILED_SEEDS = [
  ...[74, 143, 198, 206, 271].map((seed) => ({ seed, isCalm: true })),
  ...[47, 68, 139, 911].map((seed) => ({ seed })),
  { seed: 429, stillHas: ["doubled", "error"] },
  { seed: 742, stillHas: ["doubled"] },
];
