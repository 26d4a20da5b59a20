// The journal's notes on a lost session. The records here are format 1, and are never edited.
import { DatabaseSync } from "node:sqlite";
import { expect, onTestFinished, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";
import { logged } from "../support/catching-up.ts";

/** A bridge stopped in the middle of catching up. It had planned to read #general, and awaited another guild. */
async function stoppedWith(format) {
  const bot = await startBot("missed", { start: false });
  const [guildId, channelId, at] = [bot.guild.id, bot.channels.general.id, Date.now()];
  const other = bot.addGuild("Other", (guild) => guild.addChannel("c"));
  const [channel] = other.channels.values();
  const [heard, missed, live] = ["heard", "missed", "live"].map((text) => bot.post(`!echo ${text}`));
  const [heardThere] = ["heard", "missed"].map((text) => bot.post(`!echo ${text}`, { channel }));
  await bot.during(() => Object.assign(bot.stack, { bridge: bot.stack.spawnBridge() }));
  await bot.stack.bridge.stop();
  bot.discord.gateway.sessions.clear();

  const shard = { shardId: 0, shardCount: 1 };
  const data = { ...live, guild_id: guildId };
  const held = [{ type: "MESSAGE_CREATE", data, session: "b", sequence: 9, began: at, shard, at }];
  const span = { channelId, channelType: 0, lastMessageId: missed.id, guildId, after: heard.id, held };
  const lastHeard = { [channel.id]: heardThere.id };
  const records = {
    "gap:a": { sessionId: "a", botId: bot.self.id, ...shard, at, lastHeard, guilds: [other.id], replacedAt: at },
    [`span:${channelId}:${missed.id}`]: span,
    "tally:": { messages: 5, channels: 1, overtaken: 0, left: { failed: { count: 1, channels: ["1"] } } },
  };
  const file = new DatabaseSync(bot.stack.journal);
  const insert = file.prepare("INSERT INTO state VALUES (?, ?)");
  for (const [key, item] of Object.entries(records)) insert.run(key, JSON.stringify({ format, item }));
  file.close();
  return Object.assign(bot, { channel });
}

test("format 1 opens, and catching up goes on", SIMULATED, async () => {
  const bot = await stoppedWith(1);
  await bot.during(() => Object.assign(bot.stack, { bridge: bot.stack.spawnBridge() }));
  expect([bot.said(), bot.said(bot.channel)]).toEqual([["missed", "live"], ["missed"]]);
  expect(logged(bot, "caught-up")).toMatchObject([{ messages: 7, channels: 3, left: { failed: { count: 1 } } }]);
});

test("a newer format is refused, and left as it is", SIMULATED, async () => {
  const bot = await stoppedWith(2);
  expect(await bot.stack.spawnBridge().exited).toBe(78);
  expect(logged(bot, "fatal")).toMatchObject([{ message: expect.stringMatching(/format 2.*Upgrade/) }]);
  const file = new DatabaseSync(bot.stack.journal);
  onTestFinished(() => file.close());
  expect(file.prepare(`SELECT key FROM state WHERE value LIKE '{"format":2%'`).all()).toHaveLength(3);
});
