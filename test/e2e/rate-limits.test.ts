import { expect, test } from "vitest";
import { MINUTE, SIMULATED, startBot } from "../support/bot.ts";

const posts = (bot) => bot.discord.calls.filter(({ method }) => method === "POST");

test("a quiet command costs one scope request, and a channel's limit is kept without a 429", async () => {
  const bot = await startBot("basics", { discord: { rateLimits: true } });
  // The scope's first command in a week also asks the bot scope which extensions are loaded.
  await bot.say("!ping", { channel: bot.channels["off-topic"] });
  const { requests } = await bot.worker.tool("counts");
  await bot.say("!ping");
  expect((await bot.worker.tool("counts")).requests).toBe(requests + 1);
  await bot.during(() => Array.from({ length: 7 }, (_, n) => bot.post(`!echo ${n}`)));
  expect([bot.said().join(""), posts(bot).length]).toEqual(["Pong0123456", 9]);
});

test("a long 429 is told to the user, and obeyed", async () => {
  const bot = await startBot("basics", { discord: { rateLimits: true } });
  expect([await bot.say("!rename a"), await bot.say("!rename b")]).toEqual([["a"], ["b"]]);
  for (const _ of [1, 2])
    expect(await bot.say("!rename c")).toEqual([expect.stringMatching(/^Discord is limiting that.* <t:\d+:R>/)]);
  expect(bot.discord.calls.filter(({ status }) => status === 429)).toHaveLength(1);
  await bot.skip(11 * MINUTE);
  expect(await bot.say("!rename c")).toEqual(["c"]);
});

test("a 401 stops further calls", SIMULATED, async () => {
  const bot = await startBot("basics", { failOnError: false, env: { DISCORD_TOKEN: "revoked" } });
  await bot.say("!ping");
  await bot.say("!ping", { channel: bot.world.dm(bot.users.owner) });
  expect(posts(bot)).toMatchObject([{ status: 401 }]);
  await expect.poll(() => bot.errors("handler-failed")[0]?.error).toMatchObject({ code: "invalid-token" });
});

test("a 401 for another credential does not", async () => {
  const bot = await startBot("steps");
  expect(await bot.say("!oauth")).toEqual(["401"]);
});

test("Cloudflare's block is named, and waited out", async () => {
  const bot = await startBot("basics", { failOnError: false });
  bot.discord.intercept = () => new Response("error code: 1015", { status: 429, headers: { "retry-after": "1800" } });
  await bot.say("!ping");
  await bot.say("!ping");
  expect(posts(bot)).toHaveLength(1);
  await expect.poll(() => bot.errors("handler-failed")[0]?.error.message).toMatch(/error 1015/);
  bot.discord.intercept = undefined;
  await bot.skip(30 * MINUTE);
  expect(await bot.say("!ping")).toEqual(["Pong"]);
});

test.each(["before", "after"])("a 500 %s Discord acted gives one message", SIMULATED, async (when) => {
  const bot = await startBot("basics");
  bot.discord.intercept = async (_, proceed) => {
    if (posts(bot).length > 2) return proceed();
    if (when === "after") await proceed();
    return new Response("", { status: 500 });
  };
  await bot.say("!ping");
  expect([bot.said(), posts(bot).length]).toEqual([["Pong"], 3]);
});
