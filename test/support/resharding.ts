// Changes in the number of shards under traffic. Each can run in the simulator or on workerd.
import { expect, onTestFinished } from "vitest";
import { startBot } from "./bot.ts";

const GUILDS = 6;
const ROUND_MS = 100;
const SHARDING_REQUIRED = 4011;
const PATIENTLY = { timeout: 50_000 };

const wholeCount = (count) => Array.from({ length: count }, (_, id) => `${id}/${count}`);
const sessionsOf = (bot) => [...bot.discord.gateway.sessions.values()];
const shardsOf = (bot) =>
  sessionsOf(bot)
    .map(({ shard }) => shard.join("/"))
    .sort();

function start(options) {
  const before = (bot) => {
    bot.places = [];
    // A guild's shard follows from its id. With a guild for each remainder of six, each of up to three shards has some.
    while (bot.places.filter(Boolean).length < GUILDS) {
      bot.world.nextId();
      const guild = bot.world.addGuild("Guild", (made) => made.addChannel("c"));
      bot.places[Number((BigInt(guild.id) >> 22n) % BigInt(GUILDS))] ??= {
        guild,
        channel: [...guild.channels.values()][0],
      };
    }
  };
  return startBot("sharded", { ...options, before });
}

/** Runs `change` while each guild has commands, joins and reactions, and checks that each is answered once. */
async function underTraffic(bot, count, change) {
  const expected = [];
  const reacted = new Map();
  const react = (message, isOn) => {
    bot.world.reactions.set(message, bot.users.owner, { id: null, name: "👍" }, isOn);
    if (isOn) expected.push(`reaction ${message.id}`);
  };
  let rounds = 0;
  const traffic = setInterval(() => {
    const { guild, channel } = bot.places[++rounds % GUILDS];
    const message = bot.world.messages.create(channel, bot.users.owner, { content: `!echo command${rounds}` });
    guild.addMember(bot.world.addUser(`member${rounds}`));
    expected.push(`command${rounds}`, `member${rounds}`);
    react(message, true);
    if (shardsOf(bot).some((shard) => !shard.endsWith(`/${count}`))) reacted.set(guild, message);
  }, ROUND_MS);
  onTestFinished(() => clearInterval(traffic));
  const moreRounds = (until = rounds + GUILDS) => expect.poll(() => rounds).toBeGreaterThanOrEqual(until);

  await moreRounds();
  await change();
  await expect.poll(() => shardsOf(bot), PATIENTLY).toEqual(wholeCount(count));
  await moreRounds();
  clearInterval(traffic);
  // A reaction from the time of the overlap is made again. Its payload is the same, but it is a new event.
  for (const message of reacted.values()) for (const isOn of [false, true]) react(message, isOn);

  const said = () => bot.places.flatMap(({ channel }) => bot.said(channel)).sort();
  await expect.poll(() => said().length).toBeGreaterThanOrEqual(expected.length);
  await bot.idle();
  expect(said()).toEqual(expected.sort());
  expect(bot.logs.bridge.filter(({ level }) => level === "error")).toEqual([]);
  expect(bot.errors("two-bridges")).toEqual([]);
}

function advise(bot, shards) {
  const { gateway } = bot.discord;
  const info = gateway.info();
  gateway.info = () => structuredClone({ ...info, shards });
}

async function restartNode(bot, settings) {
  await bot.stack.bridge.stop();
  bot.stack.bridge = bot.stack.spawnBridge(settings);
}

async function deploy(bot, env) {
  await bot.restart(env);
  await bot.worker.cron();
}

const byHand = (isHosted, from, to) => async () => {
  const settings = { SHARD_COUNT: String(from) };
  const bot = await start(isHosted ? { isHosted, env: settings } : { bridge: settings });
  await underTraffic(bot, to, () => (isHosted ? deploy : restartNode)(bot, { SHARD_COUNT: String(to) }));
};

const onAdvice = (isHosted, from, to) => async () => {
  const bot = await start({ isHosted, discord: { shards: from } });
  advise(bot, to);
  await underTraffic(bot, to, () => (isHosted ? deploy : restartNode)(bot, {}));
};

const onCloseCode = (isHosted, shardId) => async () => {
  const bot = await start({ isHosted, discord: { shards: 2 } });
  advise(bot, 3);
  const { socket } = sessionsOf(bot).find(({ shard }) => shard[0] === shardId);
  await underTraffic(bot, 3, () => socket.close(SHARDING_REQUIRED));
};

const withResetMidway = (from, to, midway) => async () => {
  const bot = await start({ isHosted: true, env: { SHARD_COUNT: String(from) } });
  await underTraffic(bot, to, async () => {
    await deploy(bot, { SHARD_COUNT: String(to) });
    await expect.poll(() => shardsOf(bot)).toContain(midway);
    await outlastOverlap(bot, midway);
    await deploy(bot, { SHARD_COUNT: String(to) });
  });
};

/** Starts a Node bridge that has its own journal. */
function spawn(bot, name, SHARD_COUNT, SHARD_IDS) {
  const bridge = bot.stack.spawnBridge({ SHARD_COUNT, SHARD_IDS, BRIDGE_JOURNAL: `${bot.stack.journal}.${name}` });
  onTestFinished(() => bridge.stop("SIGKILL"));
  return bridge;
}

async function splitInTwo() {
  const bot = await start({ bridge: { SHARD_COUNT: "1" } });
  await underTraffic(bot, 2, async () => {
    await restartNode(bot, { SHARD_COUNT: "2", SHARD_IDS: "0" });
    await expect.poll(() => shardsOf(bot)).toContain("0/2");
    await outlastOverlap(bot, "0/2");
    spawn(bot, "second", "2", "1");
  });
}

async function twoProcessesToThreeShards() {
  const bot = await start({ bridge: { SHARD_COUNT: "2", SHARD_IDS: "0" } });
  const second = spawn(bot, "second", "2", "1");
  await expect.poll(() => shardsOf(bot)).toEqual(wholeCount(2));
  await underTraffic(bot, 3, async () => {
    await restartNode(bot, { SHARD_COUNT: "3", SHARD_IDS: "0,2" });
    await expect.poll(() => shardsOf(bot)).toEqual(expect.arrayContaining(["0/3", "2/3"]));
    await outlastOverlap(bot, "2/3");
    // The bot scope loses its memory and its sockets, and must be told again.
    await bot.restart();
    await second.stop();
    spawn(bot, "second", "3", "1");
  });
}

/** Waits for so much traffic on a new session that an old one would have been ended by now, if nothing else were needed. */
async function outlastOverlap(bot, shard) {
  const session = sessionsOf(bot).find((one) => one.shard.join("/") === shard);
  const until = session.sequence + 60;
  await expect.poll(() => session.sequence).toBeGreaterThan(until);
}

export const RESHARDINGS = {
  "hosted, by hand from 1 to 2": byHand(true, 1, 2),
  "hosted, by hand from 2 to 1": byHand(true, 2, 1),
  "hosted, by hand from 2 to 3": byHand(true, 2, 3),
  "hosted, by hand from 3 to 2": byHand(true, 3, 2),
  "hosted, from 1 to 2 with a reset midway": withResetMidway(1, 2, "0/2"),
  "hosted, from 3 to 2 with a reset midway": withResetMidway(3, 2, "0/2"),
  "hosted, on advice from 1 to 2": onAdvice(true, 1, 2),
  "hosted, on close code 4011 for shard 0": onCloseCode(true, 0),
  "hosted, on close code 4011 for shard 1": onCloseCode(true, 1),
  "Node, by hand from 1 to 2": byHand(false, 1, 2),
  "Node, by hand from 2 to 1": byHand(false, 2, 1),
  "Node, by hand from 2 to 3": byHand(false, 2, 3),
  "Node, on advice from 1 to 2": onAdvice(false, 1, 2),
  "Node, on close code 4011 for shard 1": onCloseCode(false, 1),
  "Node, from one process to two": splitInTwo,
  "Node, from 2 to 3 in two processes": twoProcessesToThreeShards,
};
