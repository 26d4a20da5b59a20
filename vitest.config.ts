import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

// Tests start hundreds of Node processes, each of which would strip and compile the same files.
process.env.NODE_COMPILE_CACHE ??= resolve("node_modules/.cache/node");

// Not while watching, when a build would go stale.
if (process.argv.includes("run") && !process.env.TEST_BUILDS) {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-builds-"));
  process.env.TEST_BUILDS = folder;
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
}

const limits = { testTimeout: 60_000, hookTimeout: 60_000, expect: { poll: { timeout: 30_000, interval: 50 } } };

/** They need neither workerd nor a build. */
const UNIT = ["test/unit/!(bundle|types).test.ts", "test/e2e/local-*.test.ts"];
const REAL_TIME = ["test/e2e/crowd.test.ts", "test/e2e/voice*.test.ts"];

/** The tests that install the package take as long as all other system tests together, so they start first. */
class Sequencer extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => Number(moduleId.includes("/system/package"));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  ssr: { resolve: { conditions: ["edgecog-source", "node"] } },
  test: {
    // Most of a test's time goes on waiting for timers and processes.
    maxWorkers: 4,
    sequence: { sequencer: Sequencer },
    provide: { edgecog: { replay: process.env.REPLAY ?? "never" } },
    projects: [
      { extends: true, test: { name: "unit", include: UNIT, ...limits } },
      {
        extends: true,
        test: {
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/system/**", ...UNIT, ...REAL_TIME],
          // Wrangler and Miniflare take seconds to load, and a bot's build is used by several files.
          isolate: false,
          setupFiles: ["test/support/setup.ts"],
          ...limits,
        },
      },
      {
        extends: true,
        test: {
          name: "hosted",
          include: ["test/e2e/{bridge,interest,order,sifting}.test.ts"],
          provide: { isHosted: true },
          isolate: false,
          setupFiles: ["test/support/setup.ts"],
          ...limits,
        },
      },
      // Apart, because other tests' load bunches up evenly spaced requests, and makes packets of audio late.
      { extends: true, test: { name: "real-time", include: REAL_TIME, sequence: { groupOrder: 1 }, ...limits } },
      {
        extends: true,
        test: {
          name: "system",
          include: ["test/system/*.test.ts"],
          maxWorkers: 3,
          sequence: { groupOrder: 2 },
          ...limits,
        },
      },
    ],
  },
});
