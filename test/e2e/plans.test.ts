// With a plan, the local tools refuse what Cloudflare and Discord refuse a deployed bot.
import { expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";
import { startPlanBot } from "../support/plans.ts";

test("a plan that does not exist is refused", async () => {
  await expect(startBot("plans", { plan: "Free" })).rejects.toThrow('`plan` is "Free". Give "free" or "paid".');
});

test("an invocation has 50 subrequests on the Free plan", async () => {
  const bot = await startPlanBot();
  await bot.say("!ping");
  await bot.say("!delegate 50");
  await expect(bot.say("!delegate 51")).rejects.toThrow("Too many subrequests by single Worker invocation.");
  expect(bot.outside.hits["/page"]).toBe(100);
});

test.each([["paid"], [undefined]])("with the plan %s, it has more", SIMULATED, async (plan) => {
  const bot = await startPlanBot({ plan });
  await bot.say("!delegate 200");
  expect(bot.outside.hits["/page"]).toBe(200);
});

test("a chain of calls has 16 invocations, of which the Worker and the guild are two", async () => {
  const bot = await startPlanBot();
  await bot.say("!ping");
  expect(await bot.say("!recurse 14")).toEqual(["Deep"]);
  await expect(bot.say("!recurse 15")).rejects.toThrow("Subrequest depth limit exceeded.");
});

test("an ordinary attachment cannot be fetched, and the error says what works", async () => {
  const bot = await startPlanBot();
  const url = "https://cdn.discordapp.com/attachments/1/2/a.png";
  const attachments = [{ id: "1", filename: "a.png", size: 9, url, proxy_url: url }];
  bot.serve("https://cdn.discordapp.com", () => new Response("A picture"));
  await expect(bot.say("!size", { attachments })).rejects.toThrow(/403.*address on, forward.*slash command/);
  expect(bot.said()).toEqual(["403"]);
  const ephemeral = [{ ...attachments[0], url: "https://cdn.discordapp.com/ephemeral-attachments/1/2/a.png" }];
  expect(await bot.say("!size", { attachments: ephemeral })).toEqual(["200"]);
});

test("the file of a slash option, or of an ephemeral answer, can be fetched", async () => {
  const bot = await startPlanBot();
  bot.serve("https://cdn.discord.invalid", () => new Response("A picture"));
  const upload = async (options) => (await bot.slash("upload", options)).messages[0].attachments[0];
  const [open, ephemeral] = [await upload({ ephemeral: false }), await upload({ ephemeral: true })];
  expect((await bot.slash("size", { file: open.id })).said).toEqual(["200"]);
  expect(await bot.say("!size", { attachments: [ephemeral] })).toEqual(["200"]);
  await expect(bot.say("!size", { attachments: [open] })).rejects.toThrow("403");
});

test("a handler that writes 100,000 rows fails its test, in Cloudflare's words", async () => {
  const bot = await startPlanBot();
  const both = bot.say("!fill").then(() => bot.say("!earn"));
  await expect(both).rejects.toThrow("Exceeded allowed rows written in Durable Objects free tier.");
});
