import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { fromWav, oggTone } from "../support/tones.ts";
import { dumpFile, restore, restoreFile, scopeOf } from "./sql.ts";

const isSession = (statement) => /^INSERT INTO state VALUES \('(?:voice )?session/.test(statement);
/** A bridge gives up a queue if it left the channel over five minutes ago, by the real clock. */
const asIfJustLeft = (statement) =>
  statement.includes("playing progress") ? statement.replace(/"at":\d+/, `"at":${Date.now()}`) : statement;

test.for(globSync("test/formats/calls-*.json"))("what %s has asleep, paused and in voice goes on", async (path) => {
  const { savedAt, scopes, journal, loungeId } = JSON.parse(readFileSync(path, "utf8"));
  const bot = await startBot(undefined, { main: "test/formats/calls-bot.ts" });
  const { stack, worker, world } = bot;
  const tone = await oggTone([
    [400, 500],
    [800, 20_000],
  ]);
  bot.serve("https://audio.example", () => new Response(tone));
  await bot.during(() => expect(bot.guild.addChannel("lounge", { type: 2 }).id).toBe(loungeId));
  await stack.bridge.stop();
  for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
  await worker.kill();
  // The bridge resumes the present session, since a new one would replace the voice states.
  const session = (await dumpFile(stack.journal)).filter(isSession);
  restoreFile(
    stack.journal,
    [...journal.filter((one) => !isSession(one)).map(asIfJustLeft), ...session],
    bot.discord.gateway.url,
  );
  worker.skipped = world.skipped = savedAt - Date.now();
  await worker.start();
  stack.bridge = stack.runBridgeHere();
  await bot.idle();

  expect(await bot.say("!who lounge")).toEqual(["In voice: 2"]);
  expect(await bot.say("!queue")).toEqual(["first,second"]);
  await bot.say("!resume");
  const sound = fromWav(await bot.hear("300ms"));
  expect(sound.heard(400).ms).toBe(0);
  expect(sound.heard(800).ms).toBeGreaterThan(100);
  expect(await bot.say("!skip")).toEqual(["End first skipped"]);
  expect(await bot.skip("61m")).toEqual(expect.arrayContaining(["Result 42 after 1 call", "Streamed once"]));
  expect(await bot.sql("SELECT * FROM edgecog_locks")).toEqual([]);
});
