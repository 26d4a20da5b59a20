import { parseArgs } from "node:util";
import { SAFEGUARDS } from "./cuts.ts";
import { runChaos } from "./run.ts";

const text = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({
  options: {
    seed: text("1"),
    commands: text("500"),
    rounds: text("2"),
    bridge: text("node"),
    without: { type: "string" },
  },
});
const [seed, commands, rounds] = [values.seed, values.commands, values.rounds].map(Number);
if (
  !Number.isInteger(seed) ||
  !Number.isInteger(commands) ||
  !["node", "hosted"].includes(values.bridge) ||
  !/^[1-9]$/.test(values.rounds) ||
  commands < 50 ||
  commands > 20_000 ||
  (values.without && !Object.hasOwn(SAFEGUARDS, values.without))
) {
  console.error(
    `Usage: npm run -s chaos -- [--seed N] [--commands 50..20000] [--rounds 1..9] [--bridge node|hosted] [--without ${Object.keys(SAFEGUARDS).join("|")}]`,
  );
  process.exit(2);
}

const result = await runChaos({
  seed,
  commands,
  rounds,
  without: values.without,
  isHosted: values.bridge === "hosted",
  log: console.error,
});
console.log(JSON.stringify(result));
process.exit(result.lost + result.duplicated + result.miscounted === 0 ? 0 : 1);
