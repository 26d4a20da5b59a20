import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { restore } from "./sql.ts";

test.for(globSync("test/formats/crowd-*.json"))("%s opens, and each run that was in a line ends", async (path) => {
  const { savedAt, scope, message } = JSON.parse(readFileSync(path, "utf8"));
  const bot = await startBot("crowds", { start: false });
  const { worker, world, stack } = bot;
  bot.serve("http://reach.example", () => new Response());
  await restore(bot.sql, scope);
  const states = await bot.sql("SELECT DISTINCT state FROM edgecog_runs ORDER BY 1");
  expect(states.map(({ state }) => state)).toEqual(["limited", "ready", "running"]);
  const runsOf = (name) =>
    bot.sql(`SELECT input ->> '$.data.user.username' AS user FROM edgecog_runs WHERE id LIKE '% ${name}%'`);
  const [welcomes, lookups] = [await runsOf("welcome"), await runsOf("lookup")];
  worker.skipped = world.skipped = savedAt - Date.now();
  await worker.restart();
  world.messages.create(bot.channels.general, bot.self, message);
  stack.bridge = stack.runBridgeHere();
  await bot.say("!ping");
  await bot.skip("2m");

  const said = (text) => bot.said().filter((line) => line.startsWith(text));
  expect(said("Welcome").sort()).toEqual(welcomes.map(({ user }) => `Welcome ${user}`).sort());
  expect(said("Entry")).toEqual(["Entry 1", "Entry 2"]);
  // One more is the run that was waiting for a user's cooldown.
  expect(await bot.say("!heard")).toEqual([String(lookups.length + 1)]);
  expect(await bot.sql("SELECT id FROM edgecog_runs")).toEqual([]);
});
