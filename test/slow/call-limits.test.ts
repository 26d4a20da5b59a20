// edgecog stays within Cloudflare's limits on the depth of calls and on the subrequests of one invocation.
import { describe, expect, test } from "vitest";
import { scopeOf } from "../formats/sql.ts";
import { MINUTE, SIMULATED } from "../support/bot.ts";
import { times } from "../support/crowds.ts";
import { startPlanBot } from "../support/plans.ts";

const LONG = { timeout: 2 * MINUTE };

describe("the bot scope is not called back", () => {
  test("by 20 new users that a job writes to, and all of them are listed", async () => {
    const bot = await startPlanBot();
    await bot.during(() => bot.route("payday"));
    expect([await bot.listed("user"), bot.reach.calls, bot.logs.worker]).toEqual([20, [], []]);
  });

  test("by 20 new users that a route writes to", async () => {
    const bot = await startPlanBot();
    expect([await bot.route("pay/20"), await bot.listed("user"), bot.reach.calls]).toEqual([200, 20, []]);
  });

  test("by 20 guilds in which a route starts a loop, and the cron trigger watches each", async () => {
    const bot = await startPlanBot();
    expect([await bot.route("chime"), await bot.listed("guild")]).toEqual([200, 20]);
    await bot.idle();
    expect(bot.reach.calls).toEqual([]);
    expect(bot.output.filter((line) => line === "Chime")).toHaveLength(20);
    expect(await (await scopeOf(bot.worker, "bot"))("SELECT * FROM edgecog_watched")).toHaveLength(20);
  });

  test("by a user that it only reads, who is not listed", SIMULATED, async () => {
    const bot = await startPlanBot();
    expect([await bot.route("coins", "GET"), await bot.listed("user"), bot.reach.calls]).toEqual([200, 0, []]);
  });
});

describe("a scope that could not be listed", () => {
  test("takes the write, says so in the log, and is listed when the bot scope is back", SIMULATED, async () => {
    const bot = await startPlanBot();
    await bot.say("!ping");
    bot.reach.isDown = true;
    expect(await bot.say("!earn")).toEqual(["1"]);
    expect(bot.errors("scope-unlisted")).toMatchObject([{ scope: `user:${bot.users.owner.id}` }]);
    await bot.restart();
    bot.reach.isDown = false;
    await expect.poll(() => bot.listed("user"), LONG).toBe(1);
  });

  test("at its first event is listed without a further one", SIMULATED, async () => {
    const bot = await startPlanBot();
    bot.reach.isDown = true;
    expect(await bot.say("!ping")).toEqual(["Pong"]);
    bot.reach.isDown = false;
    await expect.poll(() => bot.listed("guild"), LONG).toBe(1);
  });

  test("by an earlier release is listed when it is next read", async () => {
    const bot = await startPlanBot();
    await bot.route("pay/1");
    await (await scopeOf(bot.worker, "bot"))("DELETE FROM edgecog_leases");
    await (await scopeOf(bot.worker, "user:900000000000000000"))("DELETE FROM edgecog_meta WHERE key = 'listed'");
    await bot.restart();
    await bot.during(() => bot.route("coins", "GET"));
    await expect.poll(() => bot.listed("user")).toBe(1);
  });
});

test("a command erases 20 users, though the bot scope must reach its guild for each", async () => {
  const bot = await startPlanBot();
  expect([await bot.say("!forget"), bot.logs.worker]).toEqual([["Forgotten"], []]);
});

test("a scope of an earlier release is called directly", async () => {
  const bot = await startPlanBot({ env: { WITHOUT_RELAY: "1" } });
  expect([await bot.say("!earn"), await bot.listed("user"), bot.logs.worker]).toEqual([["1"], 1, []]);
});

test("a route sends more messages than one invocation may", async () => {
  const bot = await startPlanBot();
  expect(await bot.route(`announce/${bot.channels.general.id}`)).toBe(200);
  expect(bot.said()).toEqual(times(120, (n) => `Line ${n}`));
});

test("two routes together call other scopes more often than one invocation may", SIMULATED, async () => {
  const bot = await startPlanBot();
  expect(await Promise.all([bot.route("pay/550"), bot.route("pay/550")])).toEqual([200, 200]);
  expect(bot.logs.worker).toEqual([]);
});

test("a backlog of 300 reactions is made within seconds, and no run stalls", SIMULATED, async () => {
  const bot = await startPlanBot();
  const began = Date.now();
  await bot.during(() => times(300, () => bot.post("flood")));
  expect(bot.calls.filter(({ path }) => path.includes("/reactions/"))).toHaveLength(300);
  expect(bot.errors("run-stalled")).toEqual([]);
  expect(Date.now() - began).toBeLessThan(5000);
});

test("a handler makes more requests of its own than one invocation may", async () => {
  const bot = await startPlanBot();
  await bot.say("!crawl 120");
  expect([bot.outside.hits["/page"], bot.logs.worker]).toEqual([120, []]);
});

test("a crowd of listeners makes each request of its ctx.once a single time", SIMULATED, async () => {
  const bot = await startPlanBot();
  await bot.during(() => times(200, () => bot.post("link")));
  expect([bot.outside.hits["/page"], bot.logs.worker]).toEqual([600, []]);
});
