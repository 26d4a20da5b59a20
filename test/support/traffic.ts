import { appendFileSync } from "node:fs";

/** Leaves the REST traffic for test/openapi/check.ts, when that asks for it. */
export function keepTraffic(discord) {
  const directory = process.env.EDGECOG_TRAFFIC;
  const lines = discord.calls
    .filter(({ isStubbed }) => !isStubbed)
    .slice(0, 500)
    .map((call) => `${JSON.stringify(call)}\n`);
  if (directory) appendFileSync(`${directory}/${process.pid}.jsonl`, lines.join(""));
}
