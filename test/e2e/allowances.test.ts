// What a bot does, and says, when one of the Free plan's daily allowances is used up.
import { expect, test } from "vitest";
import { DAY, HOUR, SIMULATED, startBot } from "../support/bot.ts";
import { start as startOperated } from "../support/operating.ts";
import { startPlanBot } from "../support/plans.ts";

const ALLOWANCES = [
  ["rows written", { rowsWritten: 100_000 }],
  ["rows read", { rowsRead: 5_000_000 }],
  ["requests", { requests: 100_000 }],
  ["duration", { duration: 13_000 }],
];

async function healthOf(bot) {
  const response = await bot.fetch("/health");
  return [response.status, (await response.json()).message];
}

const untilMidnight = (bot) => DAY - ((Date.now() + bot.world.skipped) % DAY);

test.each(ALLOWANCES)(
  "/health names the allowance of %s, and the bot goes on after midnight",
  SIMULATED,
  async (name, used) => {
    const bot = await startPlanBot({ failOnError: false });
    await bot.say("!nap");
    await bot.spend(used);
    expect(await healthOf(bot)).toEqual([
      503,
      expect.stringMatching(`of ${name} in Durable Objects is used up.*00:00 UTC`),
    ]);
    // A restart brings no new allowance.
    await bot.idle();
    await bot.restart();
    expect(await bot.skip("2m")).toEqual([]);
    expect(await bot.skip(untilMidnight(bot))).toEqual(["Awake"]);
    expect([await bot.say("!ping"), await healthOf(bot)]).toEqual([["Pong"], [200, undefined]]);
  },
);

test("doctor and an export name the allowance, and blame no binding", async () => {
  const bot = await startPlanBot({ failOnError: false }, (options) => startOperated(options, "plans"));
  await bot.cron();
  for (const [used, name] of [
    [{ rowsWritten: 100_000 }, "rows written in Durable Objects"],
    [{ requests: 100_000 }, "requests in Durable Objects"],
    [{ workerRequests: 100_000 }, "requests to Workers"],
  ]) {
    await bot.spend(used);
    const [doctor, exported] = await Promise.all([bot.cli("doctor"), bot.cli("data", "export", "out.jsonl")]);
    const faults = doctor.stdout.match(/^FAULT +(?! |Shared secret).*/gm);
    expect(faults).toEqual([expect.stringMatching(`Allowances: .* of ${name} is used up.*00:00 UTC`)]);
    expect(exported).toMatchObject({ stderr: expect.stringContaining(`of ${name} is used up`) });
  }
});

test("one hosted shard lasts the day, and two end it at 14:06 UTC", SIMULATED, async () => {
  const bot = await startBot("basics", { plan: "free", isHosted: true, failOnError: false });
  await bot.skip(untilMidnight(bot) + 23 * HOUR);
  expect((await healthOf(bot))[0]).toBe(200);
  await bot.restart({ SHARD_COUNT: "2" });
  await expect.poll(async () => (await bot.worker.tool("bridge")).filter(({ health }) => health?.ok).length).toBe(2);
  await bot.skip(untilMidnight(bot) + 14 * HOUR);
  expect((await healthOf(bot))[0]).toBe(200);
  await bot.skip("8m");
  expect(await healthOf(bot)).toEqual([503, expect.stringContaining("allowance of duration")]);
});
