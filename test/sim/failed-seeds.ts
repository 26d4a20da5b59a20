const seeds = (options, ...all) => all.map((seed) => ({ seed, ...options }));

// Each seed that has shown a fault of its own, with the options that it had. CI runs them all.
export const FAILED_SEEDS = [
  ...seeds({ generation: 1, isCalm: true }, 31, 54, 74, 143, 198, 206, 271),
  ...seeds({ generation: 1 }, 2, 30, 44, 47, 68, 88, 91, 139, 424, 429, 589, 742, 856, 911, 981, 1180, 1951, 1961),
  ...seeds({ generation: 1 }, 2175, 2461, 2525, 3323, 4039),
  ...seeds({ generation: 2, isCalm: true }, 57),
  ...seeds({ generation: 2 }, 292, 778),
  ...seeds({ generation: 3 }, 2447, 3085),
  ...seeds({ generation: 4 }, 376, 512, 628, 2157, 2486, 3118, 3596, 5949, 6111, 9689),
];
