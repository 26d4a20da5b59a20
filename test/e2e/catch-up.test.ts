import { ChannelType, PermissionFlagsBits } from "discord-api-types/v10";
import { describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";
import { channelsRead, logged, notesOf } from "../support/catching-up.ts";

describe.for([false, true])("after a lost session (hosted: %s)", (isHosted) => {
  const start = (env, options) => startBot("missed", { isHosted, env, ...options });

  test("commands, listeners and waits get what was said meanwhile, once, in order and with its member", async () => {
    const bot = await start({ SCRIBE: "on" });
    const { ada, mod } = bot.users;
    await bot.during(() => bot.guild.editMember(mod.id, { nick: "Chief" }));
    await bot.say("!ask", { as: ada });
    const channel = bot.channels["off-topic"];
    await bot.loseSession(() => {
      bot.post("Ada", { as: ada });
      bot.post("!echo 1", { channel });
      bot.post("!echo 2", { channel });
      bot.post("!who", { as: mod });
    });
    expect(bot.said(channel)).toEqual(["1", "2"]);
    expect(bot.said().toSorted()).toEqual(["Chief", "Hello, Ada", "Name?"]);
    expect((await notesOf(bot)).toSorted()).toEqual(["!ask", "!echo 1", "!echo 2", "!who", "Ada"]);
    expect(logged(bot, "caught-up")).toMatchObject([
      { messages: 4, channels: 2, message: expect.stringMatching(/edits, deletes, reactions, DMs/) },
    ]);
    expect(await bot.counters()).toMatchObject({ gaps: 1, recovered: 4 });
  });

  test("a command's age counts from when it was written, and a listener has no such limit", SIMULATED, async () => {
    const bot = await start({ SCRIBE: "on" });
    const said = await bot.loseSession(async () => {
      await bot.say("older than a day");
      await bot.skip("25h");
      await bot.say("!echo old");
      await bot.skip("11m");
      await bot.say("!echo new");
    });
    expect([said, await notesOf(bot)]).toEqual([["new"], ["!echo old", "!echo new"]]);
    expect((await bot.counters()).dropped.late).toBe(1);
    expect(logged(bot, "caught-up")).toMatchObject([{ level: "warn", left: { old: { count: 1 } } }]);
  });

  test("an answer counts if it was written in time, however old it is", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!ask");
    const said = await bot.loseSession(async () => {
      bot.post("Ada");
      await bot.skip("30m");
    });
    expect(said).toEqual(["Hello, Ada"]);
  });

  test("what the old session brought is not fetched or sifted again", SIMULATED, async () => {
    const bot = await start();
    const channel = bot.channels["off-topic"];
    await bot.say("before the listener", { channel });
    await bot.say("!on scribe");
    expect(await bot.loseSession(() => {})).toEqual([]);
    expect(channelsRead(bot)).toEqual([]);
    await bot.loseSession(() => bot.post("missed", { channel }));
    expect(await notesOf(bot)).toEqual(["missed"]);
  });

  test("threads, forum posts and the chat of voice channels are read too", SIMULATED, async () => {
    const bot = await start({ SCRIBE: "on" });
    const { guild, users } = bot;
    const thread = guild.addThread(bot.channels.general, "thread", users.ada);
    const forum = guild.addChannel("forum", { type: ChannelType.GuildForum });
    const voice = guild.addChannel("voice", { type: ChannelType.GuildVoice });
    await bot.loseSession(() => {
      const id = bot.world.messages.nextId();
      const post = guild.addThread(forum, "post", users.ada, ChannelType.PublicThread, { id });
      bot.post("post", { channel: post, id });
      for (const channel of [thread, voice]) bot.post(channel.name, { channel });
    });
    expect((await notesOf(bot)).toSorted()).toEqual(["post", "thread", "voice"]);
    expect(channelsRead(bot)).not.toContain(forum.id);
  });

  test("Discord is not asked for what the bot may not read", SIMULATED, async () => {
    const bot = await start({ SCRIBE: "on" });
    const { guild } = bot;
    const denial = (name) => ({ id: guild.id, type: 0, allow: "0", deny: String(PermissionFlagsBits[name]) });
    const without = (name, type = 0, ...more) =>
      guild.addChannel(name, { type, permission_overwrites: [denial(name), ...more] });
    const allowance = { id: bot.self.id, type: 1, allow: String(PermissionFlagsBits.ViewChannel), deny: "0" };
    const [hidden, allowed] = [without("ViewChannel"), without("ViewChannel", 0, allowance)];
    const unreadable = [without("ReadMessageHistory"), without("Connect", ChannelType.GuildVoice)];
    unreadable.push(guild.addThread(unreadable[0], "thread", bot.users.owner));
    await bot.loseSession(() => {
      for (const channel of [hidden, allowed, ...unreadable]) bot.post("hello", { channel });
    });
    expect(channelsRead(bot)).toEqual([allowed.id]);
    const [{ left }] = logged(bot, "caught-up");
    expect(left.unreadable.channels.toSorted()).toEqual(unreadable.map(({ id }) => id));
  });

  test("nothing is fetched where the bot could not want it", SIMULATED, async () => {
    const bot = await start({ COMMANDS: "off" });
    await bot.loseSession(() => bot.post("hello"));
    expect(channelsRead(bot)).toEqual([]);

    const { general, "off-topic": other } = bot.channels;
    const thread = bot.guild.addThread(general, "thread", bot.users.ada);
    await bot.restart({ SCRIBE: "on", CHANNEL: general.id });
    await bot.cron();
    await bot.loseSession(() => [thread, other].map((channel) => bot.post(channel.name, { channel })));
    expect([channelsRead(bot), await notesOf(bot)]).toEqual([[thread.id], ["thread"]]);
  });

  test("where only a command could be wanted, nothing older than its age limit is fetched", SIMULATED, async () => {
    const bot = await start();
    // A wait for a reaction has no use for a message.
    await bot.say("!vote");
    await bot.loseSession(async () => {
      bot.post("!echo old");
      await bot.skip("11m");
    });
    expect([channelsRead(bot), bot.said()]).toEqual([[], ["React!"]]);
    expect(logged(bot, "caught-up")).toMatchObject([{ left: { old: { channels: [bot.channels.general.id] } } }]);
  });

  test("a long silence before the gap is not reported as messages that are too old", SIMULATED, async () => {
    const bot = await start();
    await bot.skip("1h");
    expect(await bot.loseSession(() => bot.post("!echo new"))).toEqual(["new"]);
    expect(logged(bot, "caught-up")).toMatchObject([{ level: "info" }]);
  });

  test("a first session is no gap, and a guild that was joined meanwhile is not read", SIMULATED, async () => {
    const bot = await start({}, { before: ({ post }) => post("!echo early") });
    await bot.loseSession(() => {
      const [channel] = bot.addGuild("New", (guild) => guild.addChannel("c")).channels.values();
      bot.post("!echo new", { channel });
    });
    expect([channelsRead(bot), bot.said()]).toEqual([[], []]);
  });

  test("a listener without content sees none, and one for bots hears the bot itself", SIMULATED, async () => {
    const bot = await start({ SCRIBE: "on", CONTENT: "off", BOTS: "on" });
    const call = `<@${bot.self.id}> hello`;
    await bot.loseSession(() => [bot.post("private"), bot.post("!echo own", { as: bot.self }), bot.post(call)]);
    expect(await notesOf(bot)).toEqual(["", "!echo own", call]);
  });

  test("an author who has left is heard, and passes no check", SIMULATED, async () => {
    const bot = await start({ SCRIBE: "on" });
    const said = await bot.loseSession(() => {
      bot.post("!who", { as: bot.users.mod });
      bot.guild.removeMember(bot.users.mod.id);
    });
    expect([said, await notesOf(bot)]).toEqual([[expect.stringMatching(/server/)], ["!who"]]);
  });

  test.for([100, 250, 499, 620])("of %i messages, the first 100 and the last 400 come", SIMULATED, async (count) => {
    const bot = await start({ SCRIBE: "on" }, { rateLimits: true });
    const texts = Array.from({ length: count }, (_, n) => String(n));
    await bot.loseSession(() => texts.map((text) => bot.post(text)));
    expect(await notesOf(bot)).toEqual(texts.filter((_, n) => n < 100 || n >= count - 400));
    expect(logged(bot, "caught-up")[0].left.crowded?.count).toBe(count > 500 ? 1 : undefined);
  });

  test("a guild's 100 channels with the newest messages are read", SIMULATED, async () => {
    const bot = await start();
    const channels = Array.from({ length: 102 }, (_, n) => bot.guild.addChannel(`c${n}`));
    await bot.loseSession(() => channels.map((channel) => bot.post("hello", { channel })));
    expect(channelsRead(bot).toSorted()).toEqual(channels.slice(2).map(({ id }) => id));
    expect(logged(bot, "caught-up")).toMatchObject([{ left: { crowded: { count: 2 } } }]);
  });
});

test(
  "loseSession brings the gateway back if its action throws, and refuses what is no function",
  SIMULATED,
  async () => {
    const bot = await startBot("missed");
    await expect(bot.loseSession("!echo")).rejects.toThrow(/takes a function/);
    await expect(bot.loseSession(() => bot.loseSession(() => {}))).rejects.toThrow(/down already/);
    expect(await bot.say("!echo back")).toEqual(["back"]);
  },
);
