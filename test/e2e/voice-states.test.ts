// Who is in which voice channel, with either bridge.
import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { startBot } from "../support/bot.ts";

async function start(voice, options) {
  const rooms = {};
  const before = ({ guild, self, users, discord }) => {
    for (const name of ["lounge", "stage", "New room"]) rooms[name] = guild.addChannel(name, { type: 2 });
    guild.members.get(self.id).roles.push(guild.addRole("Mover", ["MoveMembers"]).id);
    discord.voice.move(guild, users.sam.id, rooms.lounge);
  };
  return Object.assign(await startBot("rooms", { env: { VOICE: voice }, plan: "free", before, ...options }), { rooms });
}

describe.each([false, true])("with the hosted bridge: %s", (isHosted) => {
  test("voice states are right at the start, after a restart and in a new session, and chatter costs no request", async () => {
    const bot = await start("asks", { isHosted });
    const { guild, rooms, users } = bot;
    const seen = async () => [...(await bot.say("!who lounge")), ...(await bot.say("!where"))];
    expect(await seen()).toEqual(["sam", "undefined"]);
    await bot.usage();
    await bot.joinVoice(rooms.lounge);
    expect((await bot.usage()).workerRequests).toBe(0);
    expect(await seen()).toEqual(["owner,sam", "lounge"]);
    await bot.renewBridge();
    await bot.restart();
    await bot.idle();
    expect(await seen()).toEqual(["owner,sam", "lounge"]);
    await bot.loseSession(() => {
      bot.discord.voice.move(guild, users.sam.id, undefined);
      bot.discord.voice.move(guild, users.ada.id, rooms.lounge);
      bot.discord.voice.move(guild, users.owner.id, rooms.stage);
    });
    expect(await seen()).toEqual(["ada", "stage"]);
    await bot.say("!move lounge");
    expect(await seen()).toEqual(["ada,owner", "lounge"]);
    await bot.say("!erase", { as: users.ada });
    await bot.say("!move");
    expect(await seen()).toEqual(["ada", "undefined"]);
    expect(await bot.say("!move lounge")).toEqual(["Target user is not connected to voice."]);
  });

  test("join to create makes a room for each of a crowd, and deletes it when it is empty", async () => {
    const bot = await start("listens", { isHosted });
    const { guild, rooms, users } = bot;
    const names = () =>
      [...guild.channels.values()]
        .filter(({ type }) => type === 2)
        .map(({ name }) => name)
        .slice(3)
        .sort();
    await Promise.all([users.ada, users.mod].map((as) => bot.joinVoice(rooms["New room"], { as })));
    const adas = guild.channels.get(guild.voiceStates.get(users.ada.id).channel_id);
    expect([names(), adas.name]).toEqual([["ada", "mod"], "ada"]);
    await bot.joinVoice(adas, { as: users.mod });
    await bot.leaveVoice({ as: users.ada });
    expect(names()).toEqual(["ada"]);
    await bot.leaveVoice({ as: users.mod });
    expect(names()).toEqual([]);
  });
});

test("a bot without the intent is told its name, and its bridge keeps nothing, until a deploy adds it", async () => {
  const bot = await start("none");
  await bot.joinVoice(bot.rooms.lounge);
  for (const line of ["!who lounge", "!where"])
    expect(await bot.say(line)).toEqual([expect.stringContaining("needs the GuildVoiceStates intent")]);
  const journal = new DatabaseSync(bot.stack.journal, { readOnly: true });
  await bot.stack.bridge.stop();
  expect(journal.prepare("SELECT key FROM state WHERE key LIKE 'voice%'").all()).toEqual([]);
  journal.close();
  bot.stack.bridge = bot.stack.runBridgeHere();
  await bot.deploy({ env: { VOICE: "asks" } });
  expect(await bot.say("!who lounge")).toEqual(["owner,sam"]);
});

test("a session that an earlier release of the bridge has begun is renewed when it is first needed", async () => {
  const bot = await start("asks");
  await bot.stack.bridge.stop();
  const journal = new DatabaseSync(bot.stack.journal);
  journal.exec("DELETE FROM state WHERE key LIKE 'voice%'");
  journal.close();
  bot.stack.bridge = bot.stack.runBridgeHere();
  await bot.idle();
  expect(await bot.say("!who lounge")).toEqual(["sam"]);
  await expect.poll(() => bot.discord.gateway.sessions.size).toBe(1);
  const [session] = (await bot.stack.bridge.health()).shards.map(({ session }) => session);
  await bot.renewBridge();
  await bot.idle();
  expect([await bot.say("!who lounge"), (await bot.stack.bridge.health()).shards[0].session]).toEqual([
    ["sam"],
    session,
  ]);
});

test("a test buys, consumes and refunds entitlements, and a subscription ends", async () => {
  const bot = await start("none");
  const { ada } = bot.users;
  const bought = async (as) => (await bot.slash("bought", {}, { as })).said;
  await bot.entitle("11", { as: ada });
  await bot.entitle("12", { as: ada, lasts: "30d" });
  const ofGuild = await bot.entitle("13", { guild: bot.guild });
  expect([await bought(ada), await bought(bot.users.sam)]).toEqual([["11,12,13"], ["13"]]);
  await bot.skip("31d");
  await bot.refund(ofGuild);
  expect([await bought(ada), await bot.say("!eat", { as: ada }), await bought(ada)]).toEqual([
    ["11"],
    ["1"],
    ["Nobody"],
  ]);
  const events = [11, 12, 13].map((sku) => `ENTITLEMENT_CREATE ${sku}`);
  expect(bot.output).toEqual([...events, "ENTITLEMENT_DELETE 13"]);
});
