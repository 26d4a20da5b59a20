import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MIGRATIONS } from "../../src/runtime/storage/schema.ts";
import { startBot } from "../support/bot.ts";
import { fromWav, near } from "../support/tones.ts";
import { restore, restoreFile, scopeOf } from "./sql.ts";

const fixtures = globSync("test/formats/format-*.json");
const read = (path) => JSON.parse(readFileSync(path, "utf8"));

test("the scopes' present format has a fixture", () => {
  const formats = fixtures.flatMap((path) => read(path).scopes.bot.filter((sql) => sql.includes("('format',")));
  expect(formats).toContain(`INSERT INTO edgecog_meta VALUES ('format','${MIGRATIONS.length}')`);
});

test.for(fixtures)("%s opens whole, and all that was under way in it goes on", async (path) => {
  const { savedAt, scopes, journal, messages } = read(path);
  const bot = await startBot(undefined, { main: "test/formats/bot.ts", start: false });
  const { stack, worker, world } = bot;
  for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
  worker.skipped = world.skipped = savedAt - Date.now();
  await worker.restart();
  for (const message of messages) world.messages.create(bot.channels.general, bot.self, message);

  // The bridge has the real time, by which the command would be too old.
  restoreFile(stack.journal, [...journal, `UPDATE events SET at = ${Date.now()}`], bot.discord.gateway.url);
  const started = await bot.during(() => Object.assign(stack, { bridge: stack.runBridgeHere() }));
  expect(started.map(({ content }) => content)).toEqual(["one,two"]);

  expect(await bot.say("yes", { as: bot.users.ada })).toEqual(["Heard yes"]);
  expect((await bot.click("Next")).said).toEqual(["Three"]);
  expect(await bot.say("?count")).toEqual(["3,3,3"]);
  expect(await bot.say("!daily")).toEqual([expect.stringContaining("cooldown")]);
  expect([await bot.say("!spare"), await bot.say("!ticks")]).toEqual([[], ["1"]]);
  const [{ attachments }] = await bot.ask("!play");
  expect(fromWav(bot.download(attachments[0])).heard(400).ms).toEqual(near(200));

  const asleep = messages.find(({ content }) => content.startsWith("Asleep")).content;
  expect(await bot.skip("3h")).toEqual([asleep.replace("Asleep", "Awake"), "Job: tea"]);
  expect(await bot.say("!count")).toEqual(["4,4,4"]);
  expect(Number(await bot.say("!ticks"))).toBeGreaterThan(1);
});
