import { createHash } from "node:crypto";
import { parseArgs } from "node:util";
import { PLANS } from "../../src/dev/stack/plans.ts";
import { SAFEGUARDS } from "../chaos/cuts.ts";
import { KINDS } from "./checks/kinds.ts";
import { runSeeds } from "./seeds.ts";

const USAGE = `Usage: npm run -s sim -- [--seeds N] [--from S] [--trace] [--calm | --crowded] [--plan NAME] [--ignore KIND,…] [--without SAFEGUARD]

  --seeds N   Runs N seeds, from 1 to 1000000. The default is 100.
  --from S    Begins at the seed S. The default is 1.
  --trace     Prints each seed's generated bot and all that happens to it.
  --calm      Generates no raid, flood or backlog, and no handler that waits for answers in a loop.
  --crowded   Gives every seed a raid, a flood or a backlog. Otherwise one in twenty has one.
  --plan      Holds every seed to the plan "free" or "paid". Otherwise one in four has each, and the others have none.
  --ignore    Leaves out these kinds of violation: ${KINDS.join(", ")}.
  --without   Cuts one safeguard out of edgecog: ${Object.keys(SAFEGUARDS).join(", ")}.`;

function readArguments() {
  const text = (fallback) => ({ type: "string", default: fallback });
  const flag = { type: "boolean", default: false };
  const texts = { seeds: text("100"), from: text("1"), ignore: text(""), without: text(""), plan: text("") };
  const options = { ...texts, trace: flag, calm: flag, crowded: flag };
  const { seeds, from, ignore, without, plan, trace, calm, crowded } = parseArgs({ options }).values;
  const ignored = ignore.split(",").filter(Boolean);
  const unknown = ignored.find((kind) => !KINDS.includes(kind));
  if (!/^[1-9]\d*$/.test(seeds) || Number(seeds) > 1_000_000) throw new Error(`--seeds cannot be "${seeds}".`);
  if (!/^\d{1,15}$/.test(from)) throw new Error(`--from cannot be "${from}".`);
  if (calm && crowded) throw new Error("A seed cannot be both --calm and --crowded.");
  if (plan && !PLANS.includes(plan)) throw new Error(`There is no plan "${plan}".`);
  if (unknown) throw new Error(`There is no kind of violation "${unknown}".`);
  if (without && !Object.hasOwn(SAFEGUARDS, without)) throw new Error(`There is no safeguard "${without}".`);
  return {
    seeds: Array.from({ length: Number(seeds) }, (_, index) => Number(from) + index),
    options: {
      ignored,
      without: without || undefined,
      workersPlan: plan || undefined,
      isTraced: trace,
      isCalm: calm,
      isCrowded: crowded,
    },
  };
}

function report({ seed, story, violations }, { isCalm, isCrowded, workersPlan, without }) {
  const flags = [
    isCalm && "--calm",
    isCrowded && "--crowded",
    workersPlan && `--plan ${workersPlan}`,
    without && `--without ${without}`,
  ].filter(Boolean);
  const replay = ["npm run -s sim -- --seeds 1 --from", seed, ...flags].join(" ");
  if (story) console.log(story);
  for (const { kind, count, message, trace } of violations) {
    console.log(`Seed ${seed}, ${kind}${count > 1 ? ` (${count} times)` : ""}: ${message}`);
    console.log([...trace, `Replay it with: ${replay} --trace`].join("\n"), "\n");
  }
}

let given;
try {
  given = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
const results = await runSeeds(given.seeds, given.options, (result) => report(result, given.options));
const total = (count) => results.reduce((sum, result) => sum + count(result), 0);
const digest = createHash("sha256")
  .update(results.map((result) => result.digest).join())
  .digest("hex");
const summary = {
  seeds: results.length,
  events: total(({ events }) => events),
  faults: total(({ faults }) => faults),
  violations: total(({ violations }) => violations.length),
  digest: digest.slice(0, 16),
};
console.log(JSON.stringify(summary));
process.exitCode = summary.violations > 0 ? 1 : 0;
