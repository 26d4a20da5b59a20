import { describe, expect, test, vi } from "vitest";
import { SAFEGUARDS } from "../chaos/cuts.ts";
import { FAILED_SEEDS } from "../sim/failed-seeds.ts";
import { runSeeds } from "../sim/seeds.ts";
import { simulate } from "../sim/simulation.ts";
import { sim } from "../support/sim-command.ts";

vi.setConfig({ testTimeout: 240_000 });

const seedsUpTo = (last) => Array.from({ length: last }, (_, index) => index + 1);
/** These seeds have no violation, so one that appears when a safeguard is cut out is due to the cut. */
const CALM_SEEDS = seedsUpTo(40);

async function violationsIn(seeds, options) {
  const results = await runSeeds(seeds, options, () => {});
  return results.flatMap(({ seed, violations }) => violations.map(({ kind, message }) => `${seed} ${kind} ${message}`));
}

/** Runs the seeds in turn until one gives a result that passes `test`, and returns that seed. */
async function search(seeds, options, test) {
  for (const seed of seeds) if (test(await simulate(seed, options))) return seed;
}

describe("edgecog holds", () => {
  test("in calm seeds", async () => {
    expect(await violationsIn(CALM_SEEDS, { isCalm: true })).toEqual([]);
  });

  test("in seeds with crowds and waits in loops", async () => {
    expect(await violationsIn(seedsUpTo(20), {})).toEqual([]);
    expect(await violationsIn(seedsUpTo(3), { isCrowded: true })).toEqual([]);
  });

  test.for(FAILED_SEEDS)("in the seed $seed, which has failed", async ({ seed, ...options }) => {
    expect((await simulate(seed, options)).violations).toEqual([]);
  });
});

describe("the simulator finds", () => {
  test.for(Object.keys(SAFEGUARDS))("that the safeguard %s is cut out", async (without) => {
    expect(
      await search(CALM_SEEDS, { isCalm: true, without }, ({ violations }) => violations.length > 0),
    ).toBeDefined();
  });

  test.for([
    ["a guild that a crowd freezes", "late", { isCrowded: true, without: "priorities" }],
    ["a crowd that is all in memory", "memory", { isCrowded: true, without: "room" }],
    ["a backlog whose cost is quadratic", "rows-read", { isCrowded: true, without: "index" }],
    ["answers that a loop of waits loses", "unheard", { without: "loops" }],
  ])("%s", async ([, wanted, options]) => {
    const hasKind = ({ violations }) => violations.some(({ kind }) => kind === wanted);
    expect(await search(seedsUpTo(20), options, hasKind)).toBeDefined();
  });
});

test("a violation is printed with its seed, its trace and a command that replays it", async () => {
  const found = await sim("--seeds", "6", "--calm", "--without", "nonce");
  const [report, args] =
    /^Seed \d+, doubled.*\n(?: +\d+\.\d{3} .*\n)+Replay it with: npm run -s sim -- (.*) --trace/m.exec(found.stdout);
  expect(found.code).toBe(1);
  expect((await sim(...args.split(" "))).stdout).toContain(report);
});
