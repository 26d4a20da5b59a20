import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE, SIMULATED, startBot } from "../support/bot.ts";

async function start(options) {
  const bot = await startBot("tasks", options);
  const loop = async (words, options) => JSON.parse((await bot.say(`!loop ${words}`, options))[0]);
  return { bot, loop, hits: bot.outside.hits, tick: () => bot.during(() => bot.worker.cron()) };
}

test(
  "a tick that comes twice runs once, missed ticks merge without drift, and a deploy re-times or removes",
  SIMULATED,
  async () => {
    const { bot, loop, hits, tick } = await start();
    await Promise.all([tick(), tick()]);
    const { nextRunAt } = await loop("hourly status");
    await bot.skip(5.5 * HOUR);
    await tick();
    expect(hits).toEqual({ "/hourly/before": 1, "/hourly": 2 });
    expect(await loop("hourly status")).toMatchObject({ running: true, iteration: 2, nextRunAt: nextRunAt + 5 * HOUR });

    await bot.restart({ VERSION: "slower" });
    await tick();
    expect(await loop("hourly status")).toMatchObject({ schedule: "every 5h", nextRunAt: nextRunAt + 9 * HOUR });
    for (const [away, iteration] of [
      [HOUR, 2],
      [31 * DAY, 1],
    ]) {
      await bot.restart({ VERSION: "without" }).then(tick);
      await bot.skip(away);
      await bot.restart({ VERSION: "slower" }).then(tick);
      expect(await loop("hourly status")).toMatchObject({ iteration });
    }
  },
);

test("alarms serve seconds, `count` ends a loop, and a stalled one neither overlaps, catches up nor delays others", async () => {
  const { bot, loop, hits } = await start();
  bot.outside.shut("/slow");
  bot.post("!loop slow start");
  await expect.poll(() => hits["/slow"]).toBe(1);
  bot.post("!loop fast start");
  await expect.poll(() => hits["/fast/after"]).toBe(1);
  await bot.worker.status(500_000);
  bot.world.skipped = 500_000;
  expect(hits).toMatchObject({ "/fast": 3, "/fast/before": 1, "/slow": 1 });
  await bot.during(() => bot.outside.open("/slow"));
  const { iteration, nextRunAt } = await loop("slow stop");
  expect([iteration, hits["/slow"], nextRunAt]).toEqual([2, 2, undefined]);
});

test("stop lets the run end, cancel does not, and every choice outlives a restart", SIMULATED, async () => {
  const { bot, loop, hits } = await start();
  await loop("sleepy start");
  expect(await loop("sleepy stop")).toMatchObject({ running: false, busy: true });
  await bot.restart();
  await bot.skip(2 * HOUR);
  expect(hits).toMatchObject({ "/sleepy": 1, "/sleepy/after": 1 });
  await loop("sleepy restart");
  await loop("sleepy cancel");
  await loop("hourly changeInterval 2d");
  await loop("hourly runNow");
  const before = hits["/hourly"];
  await bot.restart();
  await bot.skip(DAY);
  expect(hits).toMatchObject({ "/sleepy": 1, "/sleepy/before": 2, "/sleepy/cancelled": 1, "/hourly": before });
  expect(await loop("hourly status")).toMatchObject({ schedule: "every 2d", iteration: before });
});

test("a time in Tokyo fires once a day, whatever the date in UTC", async () => {
  const { bot, loop, hits } = await start();
  const { nextRunAt } = await loop("tokyo start");
  expect(nextRunAt % DAY).toBe(22 * HOUR);
  await bot.skip(nextRunAt - bot.world.now() + MINUTE);
  for (const _ of [1, 2, 3]) await bot.skip(7 * HOUR);
  expect(hits["/tokyo"]).toBe(1);
  await bot.skip(3 * HOUR);
  expect(hits["/tokyo"]).toBe(2);
});

test("a failure is reported and the loop goes on; listed errors and a 504 are retried", SIMULATED, async () => {
  const { bot, loop, hits } = await start({ failOnError: false });
  await loop("failing start");
  expect(await loop("failing status")).toMatchObject({ running: true, failed: true, lastError: "boom" });
  expect(bot.errors("handler-failed")).toHaveLength(1);
  await loop("flaky start");
  bot.discord.intercept = (call, proceed) =>
    call.path.endsWith("/roles") ? new Response("", { status: 504 }) : proceed();
  await loop("roles start");
  bot.discord.intercept = undefined;
  await bot.skip(MINUTE);
  expect(hits).toMatchObject({ "/flaky": 3, [`/roles/${bot.guild.id}`]: 1 });
  await bot.skip(HOUR);
  expect(await loop("failing status")).toMatchObject({ failed: false, iteration: 2 });
  expect(hits[`/roles/${bot.guild.id}`]).toBe(2);
  expect(await loop("roles status", { channel: bot.world.addGuild("Other").addChannel("a") })).toMatchObject({
    running: false,
  });
});

test("the cron trigger mends a guild's loop whose alarm is lost", SIMULATED, async () => {
  const { bot, loop, hits, tick } = await start();
  await loop("roles start");
  // With the clock moved by a restart, the alarm is still an hour of real time away.
  bot.worker.skipped = bot.world.skipped = HOUR + MINUTE;
  await bot.restart();
  await bot.worker.cron();
  await expect.poll(() => hits[`/roles/${bot.guild.id}`]).toBe(2);
  await tick();
  expect(hits[`/roles/${bot.guild.id}`]).toBe(2);
});

test("the cron trigger mends a job whose alarm is lost, and a job waits out an outage", SIMULATED, async () => {
  const { bot } = await start();
  await bot.say("!later 1h a");
  bot.discord.intercept = () => new Response("", { status: 503 });
  bot.worker.skipped = bot.world.skipped = HOUR + MINUTE;
  await bot.restart();
  await bot.worker.cron();
  await expect.poll(() => bot.errors("run-stalled").length, { timeout: 40_000 }).toBe(1);
  bot.discord.intercept = undefined;
  await bot.skip(10 * MINUTE);
  expect(bot.said()).toEqual(["a"]);
});

test(
  "a loop of seconds needs no tick at the whole minute, and a guild's loop ends when the bot leaves",
  SIMULATED,
  async () => {
    const { bot, loop, hits } = await start();
    await bot.skip(MINUTE + 10_000 - (bot.world.now() % MINUTE));
    const { nextRunAt } = await loop("aligned start");
    await bot.skip(nextRunAt - 2000 - bot.world.now());
    await expect.poll(() => hits["/aligned"]).toBeGreaterThan(0);

    await loop("roles start");
    await bot.during(() => bot.world.emit("dispatch", "GUILD_DELETE", { id: bot.guild.id, guild_id: bot.guild.id }));
    expect(hits["/roles/cancelled"]).toBe(1);
  },
);

test("a start during the last run of a stopped loop runs `before` again", async () => {
  const { bot, loop, hits } = await start();
  for (const verb of ["start", "stop", "start"]) await loop(`sleepy ${verb}`);
  await bot.skip(25 * MINUTE);
  expect(hits).toMatchObject({ "/sleepy/before": 2, "/sleepy/after": 1, "/sleepy": 2 });
});

test("jobs run once, in order, through a restart, and wait while their extension is unloaded", async () => {
  const { bot, hits } = await start();
  for (const words of ["2h b", "1h a", "3d c"]) await bot.say(`!later ${words}`);
  expect(await bot.say("!large")).toEqual(["limit 8192"]);
  await bot.restart();
  expect(await bot.skip(DAY)).toEqual(["a", "b"]);
  await bot.say("!do unload");
  const before = hits["/hourly"];
  expect([await bot.skip(3 * DAY), hits["/hourly"]]).toEqual([[], before]);
  expect(await bot.say("!do load")).toEqual(["c"]);
  expect([await bot.skip(MINUTE), hits["/hourly"]]).toEqual([[], before + 1]);
});
