import { describe, test } from "vitest";
import { SIMULATED } from "../support/bot.ts";
import { RESHARDINGS } from "../support/resharding.ts";

/** Each waits for Discord's five seconds between logins. With `WORKERD=1`, the others run on workerd too. */
const CHOSEN = [
  "hosted, by hand from 1 to 2",
  "hosted, from 3 to 2 with a reset midway",
  "Node, on advice from 1 to 2",
  "Node, from one process to two",
];

describe("a change in the number of shards loses and doubles nothing", () => {
  for (const name of CHOSEN) test(`${name}, on workerd`, { timeout: 120_000 }, RESHARDINGS[name]);
  for (const [name, run] of Object.entries(RESHARDINGS)) test(name, { ...SIMULATED, timeout: 120_000 }, run);
});
