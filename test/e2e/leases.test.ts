import { expect, test } from "vitest";
import { scopeOf } from "../formats/sql.ts";
import { DAY, SIMULATED, startBot } from "../support/bot.ts";

const FAULTS = { throws: () => new Response(null, { status: 503 }), hangs: () => new Promise(() => {}) };

/** Starts a bot in two more guilds. While `far.fault` is set, the far guild's scope cannot be told of a change. */
async function start(fault) {
  const bot = await startBot("unreachable", { failOnError: false });
  const [far, near] = ["Far", "Near"].map((name) => {
    const guild = bot.world.addGuild(name);
    return { scope: `guild:${guild.id}`, channel: guild.addChannel("there"), calls: 0 };
  });
  bot.serve("http://reach.example", ({ url }) => {
    if (!url.endsWith(far.scope)) return new Response();
    far.calls++;
    return far.fault?.() ?? new Response();
  });
  const stall = ({ channel }) => bot.say("!stall", { channel });
  expect([await stall(far), await stall(near)]).toEqual([["stall"], ["stall"]]);
  far.fault = fault;
  const untold = async () => (await scopeOf(bot.worker, "bot"))("SELECT scope FROM edgecog_untold");
  return { bot, far, near, stall, untold };
}

test.for(Object.keys(FAULTS))(
  "an unload is confirmed though a scope %s, which is told later",
  SIMULATED,
  async (kind) => {
    const { bot, far, near, stall, untold } = await start(FAULTS[kind]);
    bot.post("!do unload shop");
    await expect.poll(() => bot.said()).toEqual(["ok"]);
    await expect.poll(() => far.calls).toBeGreaterThan(2);
    await bot.restart();
    const { calls } = far;
    await expect.poll(() => far.calls).toBeGreaterThan(calls);

    far.fault = undefined;
    await expect.poll(untold, { timeout: 45_000 }).toEqual([]);
    expect([await stall(near), await stall(far)]).toEqual([[], []]);
    expect(bot.errors("scope-untold")).toMatchObject([{ level: "warn", untold: far.scope }]);
  },
);

test("a scope that misses two changes is logged once, and is given up when its lease ends", SIMULATED, async () => {
  const { bot, far, near, stall, untold } = await start(FAULTS.throws);
  expect([await bot.say("!do unload shop"), await stall(near)]).toEqual([["ok"], []]);
  expect([await bot.say("!do load shop"), await bot.say("!do unload shop")]).toEqual([["ok"], ["ok"]]);
  await bot.skip(6 * DAY);
  expect([await untold(), bot.errors("scope-untold").length]).toEqual([[{ scope: far.scope }], 1]);
  await bot.skip(2 * DAY);
  expect([await untold(), await stall(far)]).toEqual([[], []]);
});

test("a scope that is stored as untold in format 1 is told", SIMULATED, async () => {
  const { bot, far, untold } = await start(undefined);
  const exec = await scopeOf(bot.worker, "bot");
  for (const sql of [
    "CREATE TABLE edgecog_untold (scope TEXT PRIMARY KEY, revision INTEGER NOT NULL, since INTEGER NOT NULL, due INTEGER NOT NULL) WITHOUT ROWID",
    "CREATE INDEX edgecog_untold_due ON edgecog_untold (due)",
    `INSERT INTO edgecog_untold VALUES ('${far.scope}', 0, 0, 0)`,
    "INSERT INTO edgecog_meta VALUES ('untold format', '1')",
  ])
    await exec(sql);
  await bot.restart();
  await bot.worker.cron();
  await expect.poll(untold).toEqual([]);
  expect(far.calls).toBe(1);
});
