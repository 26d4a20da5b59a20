// Ten times the work reads and writes about ten times the rows. These tests count on workerd, as Cloudflare bills.
import { expect, test, vi } from "vitest";
import { SIMULATED } from "../support/bot.ts";
import { startCrowdBot, times } from "../support/crowds.ts";
import { startUploads } from "../support/uploads.ts";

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
    expect(await bot.say("!heard")).toEqual(["2000"]);
    expect(reset.rowsRead / plain.rowsRead).toBeLessThan(2);
    expect(reset.rowsWritten / plain.rowsWritten).toBeLessThan(2);
  },
);

test("a guild has 10,000 open waits, of which the last hears its answer, and a confirm works", SIMULATED, async () => {
  const bot = await startCrowdBot(["verify"]);
  const openWaits = async () => (await bot.sql("SELECT count(*) AS count FROM edgecog_waits"))[0].count;
  const last = bot.people(10_000).at(-1);
  await bot.idle();
  expect(await openWaits()).toBe(10_000);
  await bot.say("I am no robot.", { as: last });
  await bot.say("!lockdown");
  expect((await bot.click("Yes")).said).toContain("Locked");
  expect(await openWaits()).toBe(9999);
});

test("a pushed extension's runs park for a rate limit too, and each goes on once", async () => {
  const bot = await startUploads();
  await bot.pushCode(`const say = command({ name: "twice", args: { n: arg.string() }, async run(ctx, { n }) {
    await ctx.send("First " + n);
    await ctx.send("Second " + n);
  } });
  export default extension({ name: "twice", commands: [say] });`);
  const open = Promise.withResolvers();
  bot.discord.intercept = (_, proceed) => open.promise.then(proceed);
  times(150, (n) => bot.post(`!twice ${n}`));
  await expect.poll(() => bot.sql("SELECT id FROM edgecog_runs WHERE state = 'limited'")).not.toEqual([]);
  await bot.during(open.resolve);
  expect(bot.said().sort()).toEqual(
    times(150, (n) => [`First ${n}`, `Second ${n}`])
      .flat()
      .sort(),
  );
});
