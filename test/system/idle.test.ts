// This test waits out a timer of workerd's own, which the simulator can only imitate.
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";

test("scopes with a sleeping run, an open wait and the control socket all hibernate", async () => {
  const bot = await startBot("steps");
  await bot.say("!guarded");
  await bot.say("!form");
  const before = await bot.worker.tool("counts");
  // workerd lets go of an object that has been idle for ten seconds, unless something keeps it awake.
  const quietSince = Date.now();
  await expect.poll(() => Date.now() - quietSince).toBeGreaterThan(12_000);
  expect(await bot.worker.tool("counts")).toEqual(before);
  expect(await bot.say("Ada")).toEqual(["Age?"]);
  expect((await bot.worker.tool("counts")).started).toBe(before.started + 2);
});
