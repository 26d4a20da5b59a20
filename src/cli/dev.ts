import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { runConsole } from "../dev/console/console.ts";
import { runPlayground } from "../dev/playground/playground.ts";

const USAGE = `Usage: npm start -- [--web [--port N]] [--state DIR]

Runs the bot against a local Discord, and opens a chat with it. Input can be piped.

  --web         serve the chat as a page, on this machine only
  --port N      the page's port (by default 8790, or a free one if that is taken)
  --state DIR   keep the bot's data and clock in DIR (by default they are thrown away)`;

function readPort(text: string, web: boolean | undefined): number {
  if (web && /^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw Object.assign(new Error("--port takes a number up to 65535, and needs --web."), { code: "ERR_PARSE_ARGS" });
}

try {
  const { values } = parseArgs({
    options: {
      state: { type: "string" },
      web: { type: "boolean" },
      port: { type: "string" },
      help: { type: "boolean", short: "h" },
    },
  });
  // npm runs scripts in the project's root, and says where it was called from.
  const state = values.state && resolve(process.env.INIT_CWD ?? ".", values.state);
  const port = values.port === undefined ? undefined : readPort(values.port, values.web);
  if (values.help) console.log(USAGE);
  else if (values.web) process.exitCode = await runPlayground({ config: "wrangler.toml", state, port });
  else process.exitCode = await runConsole({ config: "wrangler.toml", state });
} catch (error) {
  const { message, code } = error as NodeJS.ErrnoException;
  const isUsage = code?.startsWith("ERR_PARSE_ARGS");
  console.error(isUsage ? `${message}\n\n${USAGE}` : message);
  process.exitCode = isUsage ? 2 : 1;
  process.stdin.destroy();
}
