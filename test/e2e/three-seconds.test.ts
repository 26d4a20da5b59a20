// An interaction is acknowledged in Discord's three seconds, or not run at all, and its answer arrives.
import { expect, test } from "vitest";
import { HOUR, SIMULATED, startBot } from "../support/bot.ts";

const callbacks = (bot) => bot.calls.filter(({ path }) => path.endsWith("/callback")).map(({ status }) => status);
const use = (bot, name) =>
  bot.discord.interactions.slash({ user: bot.users.owner, channel: bot.channels.general }, name, {});

test("a reply whose file is slow to make is deferred", async () => {
  const bot = await startBot("slow");
  await bot.slash("chart");
  expect([callbacks(bot), bot.said()]).toEqual([[200], ["Chart"]]);
});

test("a slash command overtakes messages that wait for a slow prefix function", SIMULATED, async () => {
  const bot = await startBot("slow");
  await bot.during(async () => {
    for (let n = 0; n < 20; n++) bot.post(`!ping ${n}`);
    await use(bot, "pay");
  });
  expect([callbacks(bot), bot.said().indexOf("Paid 1")]).toEqual([[200], 0]);
});

test("a slow prefix function is asked about a batch's messages together", SIMULATED, async () => {
  const bot = await startBot("slow");
  const began = Date.now();
  await bot.during(() => Array.from({ length: 50 }, () => bot.post("!ping")));
  expect(bot.said()).toHaveLength(50);
  expect(Date.now() - began).toBeLessThan(3000);
});

test("a mention pings although its reply was deferred", async () => {
  const bot = await startBot("slow");
  await bot.slash("call");
  const { id } = bot.users.owner;
  expect(bot.said()).toEqual([`Ready, <@${id}>`]);
  expect(bot.calls.at(-1)).toMatchObject({ method: "POST", body: { allowed_mentions: { users: [id] } } });
});

test("what Discord has shown as failed is not charged later", SIMULATED, async () => {
  const bot = await startBot("slow");
  bot.discord.setInteractionsUrl(undefined);
  await bot.stack.bridge.stop();
  for (const _ of [1, 2, 3]) await use(bot, "pay");
  const failedAt = Date.now() + 4000;
  await expect.poll(() => Date.now()).toBeGreaterThan(failedAt);
  await bot.during(() => Object.assign(bot.stack, { bridge: bot.stack.spawnBridge() }));
  expect((await bot.slash("pay")).said).toEqual(["Paid 1"]);
});

test("after the token's end, a reply that the channel refuses comes by DM", async () => {
  const bot = await startBot("slow");
  await bot.slash("later");
  bot.discord.intercept = (call, proceed) =>
    call.path.startsWith(`/channels/${bot.channels.general.id}`)
      ? Response.json({ code: 50001, message: "Missing Access" }, { status: 403 })
      : proceed();
  await bot.skip(2 * HOUR);
  expect(bot.said(bot.dm(bot.users.owner))).toEqual(["Now"]);
});
