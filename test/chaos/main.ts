import { parseArgs } from "node:util";
import { SAFEGUARDS } from "./cuts.ts";
import { runChaos } from "./run.ts";

const text = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({ options: { seed: text("1"), commands: text("500"), without: { type: "string" } } });
const [seed, commands] = [Number(values.seed), Number(values.commands)];
if (
  !Number.isInteger(seed) ||
  !Number.isInteger(commands) ||
  commands < 50 ||
  commands > 20_000 ||
  (values.without && !SAFEGUARDS.includes(values.without))
) {
  console.error(`Usage: npm run -s chaos -- [--seed N] [--commands 50..20000] [--without ${SAFEGUARDS.join("|")}]`);
  process.exit(2);
}

const result = await runChaos({ seed, commands, without: values.without, log: console.error });
console.log(JSON.stringify(result));
process.exit(result.lost + result.duplicated + result.miscounted === 0 ? 0 : 1);
