import { GatewayIntentBits } from "discord-api-types/v10";
import { describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";
import { addGuilds, channelsRead, isHistory, logged, missDuring, notesOf } from "../support/catching-up.ts";

describe.for([false, true])("catching up (hosted: %s)", (isHosted) => {
  const start = (options) =>
    startBot("missed", { isHosted, env: { SCRIBE: "on" }, bridge: isHosted ? undefined : {}, ...options });
  const crash = (bot) => (isHosted ? bot.renewBridge() : bot.restartBridge());

  /** Misses a command in #general, and resolves while Discord is slow to give it. */
  async function stall(bot) {
    const held = bot.hold(isHistory, "after");
    missDuring(bot, () => (held.message = bot.post("!echo missed")));
    await held.reached;
    return held;
  }

  /** Resolves once the bridge has dealt with all that was said before. */
  async function passElsewhere(bot) {
    const channel = bot.channels["off-topic"];
    const count = bot.said(channel).length;
    bot.post("!echo elsewhere", { channel });
    await expect.poll(() => bot.said(channel)).toHaveLength(count + 1);
  }

  const inGeneral = async (bot) => (await notesOf(bot)).filter((text) => !text.includes("elsewhere"));

  test("holds a channel's live events behind its missed messages, and no other channel's", SIMULATED, async () => {
    const bot = await start();
    const held = await stall(bot);
    bot.post("chatter");
    bot.post("!echo live");
    bot.world.app.delete(bot.users.owner, held.message);
    await passElsewhere(bot);
    expect(bot.said()).toEqual([]);
    await bot.during(held.release);
    expect(bot.said()).toEqual(["missed", "live"]);
    expect(await inGeneral(bot)).toEqual(["!echo missed", "chatter", "!echo live", "deleted"]);
  });

  test("holds them for five seconds at most, and says that they went ahead", SIMULATED, async () => {
    const bot = await start();
    const held = await stall(bot);
    const began = Date.now();
    bot.post("!echo live");
    await expect.poll(() => bot.said()).toEqual(["live"]);
    expect(Date.now() - began).toBeLessThan(6000);
    await bot.during(held.release);
    expect(bot.said()).toEqual(["live", "missed"]);
    expect(logged(bot, "caught-up")).toMatchObject([{ overtaken: 1 }]);
  });

  test("holds no interaction", SIMULATED, async () => {
    const bot = await start();
    bot.discord.setInteractionsUrl(undefined);
    await bot.cron();
    const held = await stall(bot);
    const who = { user: bot.users.owner, channel: bot.channels.general };
    const exchange = await bot.discord.interactions.slash(who, "ping", {});
    await expect.poll(() => exchange.messages, { timeout: 2000 }).toHaveLength(1);
    held.release();
  });

  test("takes once a message that the new session brings too", SIMULATED, async () => {
    const bot = await start();
    const held = await stall(bot);
    bot.world.messages.announce("MESSAGE_CREATE", held.message);
    await bot.during(held.release);
    expect([bot.said(), await notesOf(bot)]).toEqual([["missed"], ["!echo missed"]]);
  });

  test("outlasts a crash, with the events that it held", SIMULATED, async () => {
    const bot = await start();
    await stall(bot);
    bot.post("!echo live");
    await passElsewhere(bot);
    await bot.during(() => crash(bot));
    expect([bot.said(), bot.discord.gateway.identifies]).toEqual([["missed", "live"], 2]);
    expect(await inGeneral(bot)).toEqual(["!echo missed", "!echo live"]);
  });

  test("outlasts a second lost session", SIMULATED, async () => {
    const bot = await start();
    const held = await stall(bot);
    missDuring(bot, () => bot.post("!echo again"));
    await expect.poll(() => logged(bot, "ready")).toHaveLength(3);
    bot.post("!echo live");
    await bot.during(held.release);
    expect(bot.said()).toEqual(["missed", "again", "live"]);
  });

  test("remembers a guild that is unavailable, through a crash and another lost session", SIMULATED, async () => {
    const bot = await start();
    await bot.loseSession(() => [bot.post("!echo missed"), bot.guild.setAvailable(false)]);
    await expect.poll(() => logged(bot, "caught-up")).toMatchObject([{ messages: 0, unavailable: 1 }]);
    await bot.during(() => crash(bot));
    await bot.loseSession(() => {});
    await bot.during(() => bot.guild.setAvailable(true));
    expect(bot.said()).toEqual(["missed"]);
  });

  test("keeps a wait from timing out while its answer is being fetched", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!ask");
    await bot.skip("3585s");
    const held = bot.hold(isHistory);
    missDuring(bot, () => bot.post("Ada"));
    await held.reached;
    const began = Date.now();
    await expect.poll(() => Date.now()).toBeGreaterThan(began + 17_000);
    await bot.during(held.release);
    expect(bot.said()).toEqual(["Name?", "Hello, Ada"]);
  });

  test.for([
    [429, 3, ["missed"], 4, undefined],
    [500, 3, ["missed"], 4, undefined],
    [500, 100, [], 10, "failed"],
    [403, 100, [], 1, "unreadable"],
  ])("meets status %i up to %i times", SIMULATED, async ([status, times, said, requests, reason]) => {
    const bot = await start();
    bot.fail(isHistory, { status, times });
    expect(await bot.loseSession(() => bot.post("!echo missed"))).toEqual(said);
    expect(channelsRead(bot)).toHaveLength(requests);
    expect(Object.keys(logged(bot, "caught-up")[0].left)).toEqual(reason ? [reason] : []);
  });

  test("finds no gap in a change of intents, unless the old session is lost", SIMULATED, async () => {
    const bot = await start({ env: { SCRIBE: "on", CONTENT: "off" } });
    const intents = () => [...bot.discord.gateway.sessions.values()].map(({ intents }) => intents);
    const [few] = intents();
    await bot.restart({ CONTENT: "on" });
    bot.post("overlap");
    await expect.poll(intents).toEqual([few | GatewayIntentBits.MessageContent]);
    expect([channelsRead(bot), logged(bot, "caught-up")]).toEqual([[], []]);
    const said = await bot.loseSession(async () => {
      bot.post(`<@${bot.self.id}> echo missed`);
      await bot.restart({ CONTENT: "off" });
    });
    expect(said).toEqual(["missed"]);
  });

  test("does not fetch for a bot what another bot has missed", SIMULATED, async () => {
    const bot = await start();
    await bot.loseSession(() => {
      bot.post("!echo missed");
      const member = bot.guild.member(bot.self.id);
      bot.self.id = bot.world.nextId();
      bot.guild.members.set(bot.self.id, member);
    });
    expect([channelsRead(bot), bot.discord.gateway.identifies]).toEqual([[], 2]);
  });

  test("in 2,500 guilds on two shards meets no rate limit, and reads a live channel first", SIMULATED, async () => {
    let channels;
    const before = (made) => (channels = addGuilds(made, 2499));
    const bot = await start({ env: {}, rateLimits: true, discord: { shards: 2 }, before });
    const [active, last] = [channels.filter((_, n) => n % 5 === 0), channels.at(-1)];
    missDuring(bot, () => {
      for (const channel of active) bot.post("hello", { channel });
      bot.post("!echo missed", { channel: last });
    });
    await expect.poll(() => logged(bot, "ready")).toHaveLength(4);
    const began = Date.now();
    await bot.say("!echo live", { channel: last });
    expect(bot.said(last)).toEqual(["missed", "live"]);
    expect(channelsRead(bot)).toHaveLength(active.length + 1);
    expect(bot.calls.filter(({ status }) => status === 429)).toEqual([]);
    expect(Date.now() - began).toBeGreaterThan(40_000);
  });
});

test("a lost session is made up for when the number of shards has changed too", SIMULATED, async () => {
  let channels;
  const bot = await startBot("missed", { bridge: {}, before: (made) => (channels = addGuilds(made, 4)) });
  const said = await bot.loseSession(async () => {
    await bot.stack.bridge.stop();
    for (const channel of channels) bot.post("!echo missed", { channel });
    bot.stack.bridge = bot.stack.spawnBridge({ SHARD_COUNT: "3" });
  });
  expect(said).toEqual(Array(4).fill("missed"));
});
