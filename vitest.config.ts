import { defineConfig } from "vitest/config";

const limits = { testTimeout: 60_000, hookTimeout: 60_000, expect: { poll: { timeout: 30_000, interval: 20 } } };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { name: "main", include: ["test/**/*.test.ts"], exclude: ["test/system/**"], ...limits } },
      { test: { name: "system", include: ["test/system/*.test.ts"], ...limits } },
    ],
  },
});
