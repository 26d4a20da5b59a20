// Ten times the work reads and writes about ten times the rows. These tests count on workerd, as Cloudflare bills.
import { expect, test, vi } from "vitest";
import { startCrowdBot } from "../support/crowds.ts";

vi.setConfig({ testTimeout: 180_000 });

const raidAndSkip = async (bot, count) => {
  await bot.during(() => bot.raid(count));
  await bot.skip("11m");
};

/** Holds up each call to Discord and to the outside until the bridge has delivered the whole crowd. */
async function heldUp(bot, bring) {
  const open = Promise.withResolvers();
  const before = (await bot.counters()).forwarded;
  bot.discord.intercept = (_, proceed) => open.promise.then(proceed);
  bot.outside.shut("/lookup");
  const { length } = bring();
  await expect.poll(async () => (await bot.counters()).forwarded - before).toBeGreaterThanOrEqual(length);
  bot.outside.open("/lookup");
  await bot.during(open.resolve);
}

test.for([
  ["open waits", "verify", 45, raidAndSkip],
  ["sleepers", "nap", 45, raidAndSkip],
  ["jobs that are cancelled", "schedule", 45, raidAndSkip],
  ["runs in line for a lock", "lock", 120, (bot, count) => bot.during(() => bot.raid(count))],
  ["reactions that are held up", "react", 200, (bot, count) => heldUp(bot, () => bot.flood(count))],
  ["runs that wait for room", "lookup", 200, (bot, count) => heldUp(bot, () => bot.raid(count))],
])("ten times the %s cost at most fifteen times the rows", async ([, listener, few, bring]) => {
  const bot = await startCrowdBot([listener]);
  const costOf = async (count) => {
    await bot.usage();
    await bring(bot, count);
    return bot.usage();
  };
  const [small, large] = [await costOf(few), await costOf(10 * few)];
  expect(large.rowsRead / small.rowsRead).toBeLessThan(15);
  expect(large.rowsWritten / small.rowsWritten).toBeLessThan(15);
  if (process.env.SHOW) console.log(listener, small, large);
});

test.for(["Node", "hosted"])(
  "a backlog that outlives a reset of the %s bridge costs at most twice the rows",
  async (host) => {
    const bot = await startCrowdBot(["count"], { isHosted: host === "hosted", failOnError: false });
    const costOf = async (interrupt) => {
      const open = Promise.withResolvers();
      bot.serve("http://deliver.example", () => open.promise.then((status) => new Response(null, { status })));
      await bot.usage();
      bot.post("!ping hold the delivery");
      bot.flood(1000);
      await expect.poll(async () => (await bot.stack.bridge.health()).journal.events).toBe(1001);
      await interrupt?.();
      // The batch that was on its way is lost with the bridge.
      await bot.during(() => open.resolve(interrupt ? 503 : 200));
      return bot.usage();
    };
    const [plain, reset] = [await costOf(), await costOf(() => bot.renewBridge())];
    if (process.env.SHOW) console.log(host, plain, reset);
    expect(await bot.say("!heard")).toEqual(["2000"]);
    expect(reset.rowsRead / plain.rowsRead).toBeLessThan(2);
    expect(reset.rowsWritten / plain.rowsWritten).toBeLessThan(2);
  },
);
