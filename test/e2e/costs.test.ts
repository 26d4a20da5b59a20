// What Cloudflare would bill. Most commands, and every cron tick, find their scope hibernating.
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";

const env = { EDGECOG_COUNT_ROWS: "1" };

async function costOfWaking(bot, name, act) {
  await bot.idle();
  await bot.worker.miniflare.unsafeEvictDurableObject("bot", "Scope", { name, webSockets: "hibernate" });
  const before = await bot.worker.tool("counts");
  await act();
  await bot.idle();
  const after = await bot.worker.tool("counts");
  return Object.fromEntries(Object.keys(after).map((key) => [key, after[key] - before[key]]));
}

test("a command that wakes its scope writes one row, and leaves a reminder's alarm as it is", async () => {
  const bot = await startBot(undefined, { env });
  await bot.say("!remind 3d stretch");
  const cost = await costOfWaking(bot, `guild:${bot.guild.id}`, () => bot.say("!ping"));
  expect(cost).toMatchObject({ started: 1, requests: 1, alarms: 0, rowsWritten: 1 });
  await bot.skip("4d");
  expect(bot.said().at(-1)).toContain("stretch");
});

test("a cron tick with nothing due writes nothing", async () => {
  const bot = await startBot("steps", { env });
  await bot.worker.cron();
  expect(await costOfWaking(bot, "bot", () => bot.worker.cron())).toMatchObject({ started: 1, rowsWritten: 0 });
});
