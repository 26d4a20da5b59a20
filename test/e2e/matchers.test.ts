// Components and modals that are matched by async functions.
import { expect, test } from "vitest";
import { HOUR, SIMULATED, startBot } from "../support/bot.ts";

test("async matchers are asked in order, after the patterns, and not again on a replay", async () => {
  const bot = await startBot("renamed", { replay: "always" });
  await bot.say("!buttons");
  expect([(await bot.click("exact")).said, bot.outside.hits]).toEqual([["Exact"], {}]);
  expect((await bot.click("listed too")).said).toEqual(["Listed"]);
  await bot.restart();
  expect([await bot.skip(HOUR), bot.outside.hits]).toEqual([["Still listed"], { "/match": 1 }]);
  expect((await bot.click("promised")).said).toEqual(["Promised"]);
  expect((await bot.click("none")).said).toEqual([expect.stringContaining("no longer active")]);
});

test("a matcher that throws is logged, and the next is asked", SIMULATED, async () => {
  const bot = await startBot("renamed", { failOnError: false });
  await bot.say("!buttons");
  expect((await bot.click("broken")).said).toEqual(["Plain"]);
  expect(bot.errors("handler-failed")).toMatchObject([{ phase: "match", error: { message: "No match" } }]);
});

test("a modal is matched by one too", SIMULATED, async () => {
  const bot = await startBot("renamed");
  await bot.slash("form");
  expect((await bot.submit({ text: "Tea" })).said).toEqual(["Submitted"]);
});
