import { defineConfig } from "vitest/config";

const limits = { testTimeout: 60_000, hookTimeout: 60_000, expect: { poll: { timeout: 30_000, interval: 20 } } };

const CROWD = "test/e2e/crowd.test.ts";
const VOICE = "test/e2e/voice*.test.ts";

export default defineConfig({
  ssr: { resolve: { conditions: ["edgecog-source", "node"] } },
  test: {
    maxWorkers: 3,
    projects: [
      {
        extends: true,
        test: { name: "main", include: ["test/**/*.test.ts"], exclude: ["test/system/**", CROWD, VOICE], ...limits },
      },
      // Alone, because other tests' load bunches up its evenly spaced requests.
      { extends: true, test: { name: "crowd", include: [CROWD], sequence: { groupOrder: 1 }, ...limits } },
      // Apart, because audio runs in real time, and a packet that load holds up is a late one.
      { extends: true, test: { name: "voice", include: [VOICE], sequence: { groupOrder: 2 }, ...limits } },
      { extends: true, test: { name: "system", include: ["test/system/*.test.ts"], ...limits } },
    ],
  },
});
