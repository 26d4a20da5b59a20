import { once } from "node:events";
import { createServer } from "node:net";
import { GatewayIntentBits as Intents } from "discord-api-types/v10";
import { describe, expect, onTestFinished, test } from "vitest";
import { Signer } from "../../src/protocol/index.ts";
import { SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";
import { serve } from "../support/server.ts";

const intentsOf = (bot) => [...bot.discord.gateway.sessions.values()].map(({ intents }) => intents);
const logged = (bot, event) => bot.logs.bridge.filter((line) => line.event === event);

describe("a fault that needs a fix ends the bridge with one line", () => {
  test.each([
    ["a wrong token", {}, { DISCORD_TOKEN: "wrong.token" }, /refused DISCORD_TOKEN\. Reset the token/, 0],
    ["a wrong secret", {}, { BRIDGE_SECRET: "wrong-secret" }, /wrangler secret put BRIDGE_SECRET/, 0],
    ["a missing setting", {}, { WORKER_URL: " " }, /set WORKER_URL to/, 0],
    ["an address that is none", {}, { WORKER_URL: "bot.workers.dev" }, /WORKER_URL .* https:\/\//, 0],
    ["shards that do not exist", {}, { SHARD_COUNT: "2", SHARD_IDS: "1-2" }, /SHARD_IDS has "1-2"/, 0],
    ["a setting that the Worker lacks", { env: { DISCORD_TOKEN: "" } }, {}, /wrangler secret put DISCORD_TOKEN/, 0],
    ["an intent that is off", { discord: { privileged: 0 } }, {}, /4014.*turn on: Message Content Intent\.$/, 1],
  ])("%s", async (_, options, settings, message, identifies) => {
    const bot = await startBot("basics", { start: false, ...options });
    expect(await bot.stack.spawnBridge(settings).exited).toBe(78);
    expect(bot.logs.bridge).toMatchObject([{ level: "error", message: expect.stringMatching(message) }]);
    expect(JSON.stringify(bot.logs)).not.toMatch(/wrong\.token|wrong-secret/);
    expect(bot.discord.gateway.identifies).toBe(identifies);
  });
});

test("it waits for an unreachable Worker, and identifies once", async () => {
  const bot = await startBot("basics", { start: false });
  await bot.worker.kill();
  bot.stack.bridge = bot.stack.spawnBridge({
    DISCORD_TOKEN: `Bot ${bot.discord.token} `,
    WORKER_URL: `${bot.worker.url}/`,
  });
  await expect.poll(() => logged(bot, "worker-unreachable")).toHaveLength(1);
  expect((await fetch(`${await bot.stack.bridge.url}/health`)).status).toBe(503);
  await bot.worker.start();
  await bot.idle();
  expect([await bot.say("!ping"), bot.discord.gateway.identifies]).toEqual([["Pong"], 1]);
});

test("it spends none of the last identifies of the day", SIMULATED, async () => {
  const bot = await startBot("basics", { start: false });
  bot.discord.gateway.identifiesLeft = 10;
  bot.stack.bridge = bot.stack.spawnBridge();
  await expect.poll(() => logged(bot, "identify-limit")).toHaveLength(1);
  expect(bot.discord.gateway.connections).toEqual([]);
});

test(
  "the intents follow from the definitions, and a deploy changes them with no gap and no repeat",
  SIMULATED,
  async () => {
    const bot = await startBot("basics", { failOnError: false });
    const [before] = intentsOf(bot);
    expect([before & Intents.MessageContent, before & Intents.GuildMembers]).toEqual([Intents.MessageContent, 0]);

    let count = 0;
    const chatter = setInterval(() => bot.post(`!echo ${++count}`), 100);
    onTestFinished(() => clearInterval(chatter));
    await bot.restart({ LISTENERS: "members" });
    await expect.poll(() => intentsOf(bot)).toEqual([before | Intents.GuildMembers]);
    clearInterval(chatter);
    await bot.during(() => bot.guild.addMember(bot.world.addUser("zoe")));
    expect(bot.said().sort()).toEqual(
      [...Array.from({ length: count }, (_, n) => String(n + 1)), "Welcome, zoe"].sort(),
    );
  },
);

test(
  "a deploy that needs an intent which is off leaves the old session running, across a restart too",
  SIMULATED,
  async () => {
    const bot = await startBot("basics", { failOnError: false, discord: { privileged: Intents.MessageContent } });
    const before = intentsOf(bot);
    const refused = async () => (await bot.stack.bridge.health()).refusedIntents;
    await bot.restart({ LISTENERS: "members" });
    await expect.poll(refused).toEqual(["Server Members Intent"]);
    expect(logged(bot, "intent-refused")).toMatchObject([{ message: expect.stringContaining("on: Server Members") }]);
    expect([await bot.say("!ping"), intentsOf(bot), bot.discord.gateway.identifies]).toEqual([["Pong"], before, 2]);
    await bot.skip("61m");
    await expect.poll(() => [bot.discord.gateway.identifies, logged(bot, "intent-refused").length]).toEqual([3, 2]);

    await bot.renewBridge();
    await expect.poll(refused).toEqual(["Server Members Intent"]);
    expect(await bot.say("!ping")).toEqual(["Pong"]);
    await bot.restart({ LISTENERS: "" });
    await expect.poll(refused).toBeUndefined();
  },
);

test(
  "a bot without a prefix needs no privileged intent, and a warning names the one that empty messages lack",
  SIMULATED,
  async () => {
    const bot = await startBot("basics", { env: { PREFIX: "none" }, discord: { privileged: 0 } });
    expect(await bot.say(`<@${bot.world.bot.id}> ping`)).toEqual(["Pong"]);
    await bot.during(() => Array.from({ length: 20 }, () => bot.post("!ping")));
    await expect
      .poll(() => logged(bot, "empty-messages"))
      .toMatchObject([{ message: expect.stringContaining("Message Content intent") }]);
  },
);

describe("shards", () => {
  const addGuilds = (bot) => {
    bot.places = Array.from({ length: 8 }, (_, n) => {
      bot.world.nextId();
      return [...bot.world.addGuild(`G${n}`, (guild) => guild.addChannel("c")).channels.values()][0];
    });
  };
  const pingAll = (bot) => bot.places.map((channel) => bot.post("!ping", { channel }));

  test("as many run as Discord recommends", SIMULATED, async () => {
    const bot = await startBot("basics", { discord: { shards: 3 }, before: addGuilds });
    expect([...bot.discord.gateway.sessions.values()].map(({ shard }) => shard).sort()).toEqual([
      [0, 3],
      [1, 3],
      [2, 3],
    ]);
    expect(await bot.during(() => pingAll(bot))).toHaveLength(8);
  });

  test("two bridges split them", async () => {
    const bot = await startBot("basics", { bridge: { SHARD_COUNT: "4", SHARD_IDS: "0-1" }, before: addGuilds });
    expect(await bot.during(() => pingAll(bot))).toHaveLength(4);
    const second = bot.stack.spawnBridge({ SHARD_IDS: "2,3", BRIDGE_JOURNAL: `${bot.stack.journal}.2` });
    onTestFinished(() => second.stop());
    await expect.poll(async () => (await second.health()).ok).toBe(true);
    pingAll(bot);
    await expect.poll(() => bot.places.flatMap(bot.said)).toHaveLength(12);
  });
});

describe("the gateway", () => {
  test("is resumed after each kind of drop, with what was missed", async () => {
    const bot = await startBot("basics");
    const { gateway } = bot.discord;
    for (const drop of [
      () => gateway.drop(),
      () => gateway.drop(4000),
      () => gateway.askToReconnect(),
      () => gateway.drop(4200),
    ]) {
      const { resumes } = gateway;
      drop();
      bot.post("!ping");
      await expect.poll(() => gateway.resumes).toBe(resumes + 1);
      await bot.idle();
    }
    expect([bot.said().length, gateway.identifies, (await bot.counters()).reconnects]).toEqual([4, 1, 4]);
  });

  test("is retried with growing pauses while the network is down, and the session is kept", SIMULATED, async () => {
    const bot = await startBot("basics");
    const { gateway } = bot.discord;
    gateway.accepts = false;
    gateway.drop();
    bot.post("!ping");
    await expect.poll(() => gateway.connections.at(-1) - gateway.connections.at(-2)).toBeGreaterThanOrEqual(590);
    expect(gateway.connections.length).toBeLessThan(10);
    gateway.accepts = true;
    await bot.idle();
    expect(gateway.connections.length).toBeGreaterThan(2);
    expect([bot.said(), gateway.identifies]).toEqual([["Pong"], 1]);
  });

  test("is resumed at its main address if the session's own has gone", async () => {
    const gone = createServer((socket) => socket.destroy());
    await once(gone.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void gone.close());
    const bot = await startBot("basics", { start: false });
    bot.discord.gateway.resumeUrl = `ws://127.0.0.1:${gone.address().port}`;
    await bot.during(() => Object.assign(bot.stack, { bridge: bot.stack.spawnBridge() }));
    bot.discord.gateway.drop();
    expect([await bot.say("!ping"), bot.discord.gateway.identifies]).toEqual([["Pong"], 1]);
  });

  test("is left when heartbeats go unanswered, and the next socket starts afresh", SIMULATED, async () => {
    const bot = await startBot("basics", { discord: { heartbeatMs: 400 } });
    const { gateway } = bot.discord;
    const { resumes } = gateway;
    gateway.deafen();
    await expect.poll(() => gateway.resumes).toBeGreaterThan(resumes);
    // A socket that took over the missed answer would be dropped at its first heartbeat.
    await expect.poll(() => gateway.heartbeats).toBeGreaterThan(3);
    expect([await bot.say("!ping"), gateway.identifies]).toEqual([["Pong"], 1]);
  });

  test("that refuses to resume is logged as a gap", SIMULATED, async () => {
    const bot = await startBot("basics");
    bot.discord.gateway.sessions.clear();
    bot.discord.gateway.drop();
    await expect.poll(() => logged(bot, "gap")).toHaveLength(1);
    await bot.idle();
    expect([await bot.say("!ping"), (await bot.counters()).gaps, bot.discord.gateway.identifies]).toEqual([
      ["Pong"],
      1,
      2,
    ]);
  });
});

test("a lone command goes at once, and those behind a request in flight go as one batch, in order", async () => {
  const bot = await startProxiedBot("basics");
  const gate = Promise.withResolvers();
  const contents = () =>
    bot.proxy.batches.map(({ deliveries }) =>
      deliveries.flatMap(({ events }) => events.map(({ data }) => data.content)),
    );
  bot.proxy.batches.length = 0;
  bot.proxy.onBatch = (forward) => gate.promise.then(forward);
  bot.post("!echo 1");
  await expect.poll(contents).toEqual([["!echo 1"]]);
  for (const n of [2, 3, 4]) bot.post(`!echo ${n}`);
  await expect.poll(async () => (await bot.stack.bridge.health()).journal.events).toBe(4);
  await bot.during(gate.resolve);
  expect(contents()).toEqual([["!echo 1"], ["!echo 2", "!echo 3", "!echo 4"]]);
  expect(bot.said()).toEqual(["1", "2", "3", "4"]);
});

test("presence starts as defined, can be set, and is kept for a new session", async () => {
  const bot = await startBot("basics", { bridge: {} });
  const { gateway } = bot.discord;
  await expect.poll(() => gateway.presence?.activities).toMatchObject([{ state: "starting" }]);
  await bot.say("!presence");
  await expect.poll(() => gateway.presence).toMatchObject({ status: "idle", activities: [{ state: "napping" }] });
  gateway.sessions.clear();
  await bot.restartBridge();
  await expect.poll(() => [gateway.identifies, gateway.presence?.status]).toEqual([2, "idle"]);
});

test("metrics are served in Prometheus's format, on loopback", async () => {
  const bot = await startBot("basics", { bridge: {} });
  const before = await bot.counters();
  await bot.say("!ping");
  const url = await bot.stack.bridge.url;
  const text = await (await fetch(`${url}/metrics`)).text();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  for (const line of text.trimEnd().split("\n"))
    expect(line).toMatch(/^(# (HELP|TYPE) \w+ .+|\w+(\{reason="\w+"\})? [\d.]+)$/);
  for (const sample of [
    `forwarded_total ${before.forwarded + 1}`,
    `filtered_total ${before.filtered + 1}`,
    "journal_depth 0",
    "lag_seconds 0",
    "reconnects_total 0",
    'dropped_total{reason="late"} 0',
  ]) {
    expect(text).toContain(`edgecog_bridge_${sample}\n`);
  }
});

test("a bridge and a Worker of different protocol versions say so, and the journal keeps its events", async () => {
  const bot = await startProxiedBot("basics");
  bot.proxy.onBatch = async (_, batch) => {
    const body = JSON.stringify({ ...batch, version: 2 });
    return bot.fetch("gateway", { method: "POST", body, headers: await new Signer(bot.stack.secret).headers(body) });
  };
  bot.post("!bump guild");
  expect(await bot.stack.bridge.exited).toBe(78);
  const newer = await serve(() => JSON.stringify({ version: 2 }));
  expect(await bot.stack.spawnBridge({ WORKER_URL: newer.url }).exited).toBe(78);
  expect(bot.logs.bridge.filter(({ event }) => event === "fatal").map(({ message }) => message)).toEqual([
    "The bridge speaks protocol 2 and the Worker speaks 1. Run the same release of edgecog on both.",
    "The Worker speaks protocol 2 and this bridge speaks 1. Run the same release of edgecog on both.",
  ]);
  bot.proxy.onBatch = undefined;
  expect(await bot.during(bot.restartBridge)).toMatchObject([{ content: "1" }]);
});
