import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { runConsole } from "../dev/console/console.ts";

const USAGE = `Usage: npm start -- [--state DIR]

Runs the bot against a local Discord, and opens a chat with it. Input can be piped.

  --state DIR   keep the bot's data and clock in DIR (by default they are thrown away)`;

try {
  const { values } = parseArgs({ options: { state: { type: "string" }, help: { type: "boolean", short: "h" } } });
  // npm runs scripts in the project's root, and says where it was called from.
  const state = values.state && resolve(process.env.INIT_CWD ?? ".", values.state);
  if (values.help) console.log(USAGE);
  else process.exitCode = await runConsole({ config: "wrangler.toml", state });
} catch (error) {
  const { message, code } = error as NodeJS.ErrnoException;
  const isUsage = code?.startsWith("ERR_PARSE_ARGS");
  console.error(isUsage ? `${message}\n\n${USAGE}` : message);
  process.exitCode = isUsage ? 2 : 1;
  process.stdin.destroy();
}
