import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

// Tests start hundreds of Node processes, each of which would strip and compile the same files.
process.env.NODE_COMPILE_CACHE ??= resolve("node_modules/.cache/node");
// esbuild is a Go program, which by default spends a fifth of each build on collecting garbage.
process.env.GOGC ??= "800";

// Not while watching, when a build would go stale.
if (process.argv.includes("run") && !process.env.TEST_BUILDS) {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-builds-"));
  process.env.TEST_BUILDS = folder;
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
}

/** These tests need neither workerd nor a build. */
const UNIT = ["test/unit/!(bundle|types).test.ts", "test/e2e/local-*.test.ts", "test/sim/world.test.ts"];
/**
 * These tests need only Node, but take long. They run the `edgecog` command, wait on the real clock, play crowds and long
 * runs, count costs, reach limits, or go through the example bot's extensions.
 */
const SLOW = ["test/slow/*.test.ts", "test/sim/{command,twins}.test.ts"];
const REAL_TIME = ["test/system/{crowd,playing,voice,voice-faults}.test.ts"];
/** These files take longest, so they start first. Otherwise one of them would run alone at the end. */
const LONGEST = /\/(?:package|simulator|operating|deploy|console|pushes)[\w-]*\.test\.ts$/;

class Sequencer extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(LONGEST.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

const project = (name, options) => ({ extends: true, test: { name, ...options } });

export default defineConfig({
  test: {
    // Node runs the TypeScript itself, which is quicker than Vite's transform of every module for every process.
    experimental: { viteModuleRunner: false, nodeLoader: false },
    execArgv: ["--conditions=edgecog-source", "--disable-warning=ExperimentalWarning", "--max-semi-space-size=64"],
    // Wrangler and Miniflare take seconds to load, and a bot's build is used by several files.
    isolate: false,
    // Much of a test's time goes on waiting for timers and processes.
    maxWorkers: 4,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
    tags: [{ name: "simulated", description: "The test's bot runs in the simulator." }],
    sequence: { sequencer: Sequencer },
    provide: { edgecog: { replay: process.env.REPLAY ?? "never", plan: process.env.PLAN } },
    projects: [
      project("unit", { include: UNIT }),
      project("main", {
        include: ["test/**/*.test.ts"],
        exclude: ["test/system/**", ...UNIT, ...SLOW],
        setupFiles: ["test/support/setup.ts"],
      }),
      project("slow", { include: SLOW, setupFiles: ["test/support/setup.ts"] }),
      project("hosted", {
        include: ["test/e2e/{bridge,interest,order,sifting}.test.ts"],
        provide: { isHosted: true },
        setupFiles: ["test/support/setup.ts"],
      }),
      // Apart, because other tests' load bunches up evenly spaced requests, and makes packets of audio late.
      project("real-time", { include: REAL_TIME, isolate: true, sequence: { groupOrder: 1 } }),
      project("system", {
        include: ["test/system/*.test.ts"],
        exclude: REAL_TIME,
        isolate: true,
        maxWorkers: 3,
        sequence: { groupOrder: 2 },
      }),
    ],
  },
});
