// What only the hosted bridge does. The project "hosted" runs the tests that hold for both bridges against it.
import { createBot, extension } from "edgecog";
import { hostedBridge } from "edgecog/hosted-bridge";
import { player, recorder } from "edgecog/voice";
import { describe, expect, onTestFinished, test } from "vitest";
import { isMessage, SIMULATED, startBot } from "../support/bot.ts";
import { edgecog } from "../support/cli.ts";

const start = (name, options) => startBot(name, { isHosted: true, ...options });
const logged = (bot, event) => bot.logs.bridge.filter((line) => line.event === event);
const stored = async ({ worker }, sql, shard = 0) =>
  (await worker.miniflare.unsafeGetDurableObjectStorage("bot", "Bridge", { name: `shard:${shard}` })).exec(sql);

// None of these waits for the bot to be idle, since asking the bridge would start it.
describe("it resumes, with what it missed", () => {
  const resumesAfter = (reset) => async () => {
    const bot = await start("basics");
    await bot.say("!echo 1");
    bot.post("!echo 2");
    await reset(bot);
    bot.post("!echo 3");
    await expect.poll(() => bot.said(), { timeout: 45_000 }).toEqual(["1", "2", "3"]);
    expect(bot.discord.gateway.identifies).toBe(1);
  };
  const evict = (bot) => bot.worker.tool("evictBridge");
  const deploy = (bot) => bot.worker.restart();
  const deployAndTick = (bot) => deploy(bot).then(() => bot.worker.cron());

  test("after an eviction, as the bot scope sees its socket close", resumesAfter(evict));
  test("after a deploy, by the cron trigger", resumesAfter(deployAndTick));
  test("after a deploy, by its alarm", SIMULATED, resumesAfter(deploy));
});

test("chatter writes no row, and a command one more than with the Node bridge", async () => {
  const bot = await start("basics");
  await bot.say("!ping");
  await bot.usage();
  await bot.during(() => Array.from({ length: 200 }, () => bot.post("hello")));
  expect(await bot.usage()).toMatchObject({ workerRequests: 0, objectRequests: expect.closeTo(10, 0), rowsWritten: 0 });
  await bot.say("!ping");
  expect(await bot.usage()).toMatchObject({
    workerRequests: 0,
    objectRequests: expect.closeTo(1.1, 0),
    rowsWritten: 2,
  });
});

test("a backlog outlasts a deploy, whole and in order", SIMULATED, async () => {
  const bot = await start("basics", { discord: { record: false } });
  const held = bot.hold(/messages/);
  for (let n = 0; n < 400; n++) bot.post(`!echo ${n} ${"x".repeat(1500)}`);
  await held.reached;
  await expect.poll(async () => (await stored(bot, "SELECT count(*) AS n FROM events"))[0].n).toBeGreaterThan(0);
  await bot.during(() => bot.restart());
  expect(bot.said().map((text) => Number.parseInt(text, 10))).toEqual(Array.from({ length: 400 }, (_, n) => n));
});

test("an early answer outlasts a deploy, however much was said after it", SIMULATED, async () => {
  const bot = await start("steps", { discord: { record: false } });
  const held = bot.hold(isMessage("Name?"), "after");
  bot.post("!form");
  await held.reached;
  bot.post("Ada");
  for (let n = 0; n < 1000; n++) bot.post(`${n} ${"x".repeat(1900)}`, { as: bot.users.sam });
  const channel = bot.channels["off-topic"];
  bot.post("!echo heard", { channel });
  await expect.poll(() => bot.said(channel)).toEqual(["heard"]);
  await bot.during(() => bot.restart());
  expect(bot.said()).toEqual(["Name?", "Age?"]);
  await bot.skip("2m");
  await expect.poll(() => stored(bot, "SELECT id FROM held")).toEqual([]);
});

test("a crash loop that loses each session is slowed down, by a count that outlives it", SIMULATED, async () => {
  const bot = await start("basics");
  const { gateway } = bot.discord;
  const crash = async () => {
    gateway.sessions.clear();
    await bot.worker.tool("evictBridge");
    await bot.worker.cron();
  };
  for (const identifies of [2, 3]) {
    await crash();
    await expect.poll(() => gateway.identifies).toBe(identifies);
    await bot.idle();
  }
  for (const pauses of [1, 2, 3]) {
    await crash();
    await expect.poll(() => logged(bot, "identify-paused").length).toBeGreaterThanOrEqual(pauses);
    expect(gateway.identifies).toBe(3);
  }
  await bot.idle();
  expect([await bot.say("!ping"), gateway.identifies]).toEqual([["Pong"], 4]);
});

test("a fatal close code is shown by health and doctor, and tried again after an hour or a deploy", async () => {
  const bot = await start("basics", { start: false, discord: { privileged: 0 } });
  const { worker, discord } = bot;
  await worker.cron();
  await expect.poll(() => logged(bot, "fatal")).toHaveLength(1);
  await bot.restart();
  await worker.cron();
  const health = await bot.fetch("health");
  expect([health.status, (await health.json()).message]).toEqual([503, expect.stringContaining("Message Content")]);
  const env = { DISCORD_TOKEN: discord.token, DISCORD_API_URL: discord.apiUrl, WORKER_URL: worker.url };
  expect((await edgecog(["doctor"], { env })).stdout).toMatch(/FAULT +Bridge: .*4014.*after a deploy/);
  expect(discord.gateway.identifies).toBe(1);
  await bot.stack.skip(61 * 60_000);
  await expect.poll(() => [discord.gateway.identifies, logged(bot, "fatal").length]).toEqual([2, 2]);
  await bot.restart({ PREFIX: "none" });
  bot.stack.bridge = await bot.stack.hostedBridge();
  await bot.idle();
  expect(await bot.say(`<@${bot.self.id}> ping`)).toEqual(["Pong"]);
});

test("beside a Node bridge nothing is doubled, and either can be taken away", async () => {
  const bot = await start("basics", { env: { LISTENERS: "members" }, failOnError: false });
  const node = bot.stack.spawnBridge();
  onTestFinished(() => node.stop("SIGKILL"));
  await expect.poll(async () => (await node.health()).ok).toBe(true);
  await bot.say("!echo both");
  await bot.during(() => bot.guild.addMember(bot.addUser("zoe")));
  await expect.poll(() => bot.errors("two-bridges")).toHaveLength(1);
  await node.stop();
  await bot.say("!echo hosted");

  bot.stack.bridge = bot.stack.spawnBridge();
  await bot.idle();
  const { build } = (await startBot("basics", { start: false })).worker;
  bot.worker.build = build;
  await bot.restart();
  await bot.say("!echo node");
  expect(bot.said()).toEqual(["both", "Welcome, zoe", "hosted", "node"]);
});

test("a shard that is no longer needed closes, and forgets what it kept", SIMULATED, async () => {
  const bot = await start("basics", { env: { SHARD_COUNT: "2" } });
  const sessions = async () =>
    JSON.parse((await stored(bot, "SELECT value FROM state WHERE key = 'head'", 1))[0].value).sessions;
  const open = () => [...bot.discord.gateway.sessions.values()].flatMap(({ socket, shard }) => (socket ? [shard] : []));
  expect([open().length, Object.keys(await sessions()).length]).toEqual([2, 1]);
  await bot.restart({ SHARD_COUNT: "1" });
  await bot.idle();
  await expect.poll(sessions).toEqual({});
  await expect.poll(open).toEqual([[0, 1]]);
  expect(await bot.say("!ping")).toEqual(["Pong"]);
});

test("a GUILD_CREATE of ten megabytes is taken", async () => {
  const before = ({ guild }) => {
    const snapshot = guild.snapshot.bind(guild);
    guild.snapshot = () => ({ ...snapshot(), members: Array(30_000).fill([...guild.members.values()][0]) });
    expect(JSON.stringify(guild.snapshot()).length).toBeGreaterThan(8e6);
  };
  const bot = await start("basics", { before });
  expect([await bot.say("!ping"), bot.discord.gateway.connections.length]).toEqual([["Pong"], 1]);
});

test("before is kept many to a row, outlasts an eviction, and is deleted with its listener", async () => {
  const bot = await start("sifted", { discord: { record: false } });
  await bot.say("!on memory");
  await bot.usage();
  const messages = Array.from({ length: 1000 }, (_, n) => bot.post(`secret${n}`));
  await bot.idle();
  // One page. If the alarm rings meanwhile: its own row, the head, another page, and two rows of recent conversation.
  expect((await bot.usage()).rowsWritten).toBeLessThanOrEqual(6);
  await bot.edit(messages[1], "edited");
  await bot.renewBridge();
  for (const index of [0, 1, 999]) await bot.delete(messages[index]);
  expect((await bot.say("!heard"))[0].match(/"\w+"/g)).toEqual(['"secret1"', '"secret0"', '"edited"', '"secret999"']);
  const left = () => stored(bot, "SELECT page FROM pages WHERE instr(things, 'secret')");
  expect(await left()).not.toEqual([]);
  await bot.say("!off memory");
  await expect.poll(left).toEqual([]);
  await bot.say("!on memory");
  await bot.delete(messages[2]);
  expect((await bot.say("!heard"))[0]).toMatch(/MESSAGE_DELETE ?$/);
});

test("a recorder or a player is refused, with the name of the Node bridge", () => {
  const bot = createBot({ extensions: [extension({ name: "tape", recorders: [recorder("tape", {})] })] });
  expect(() => hostedBridge(bot)).toThrow(/"tape" needs the Node bridge/);
  const playing = createBot({ extensions: [extension({ name: "radio", players: [player("radio")] })] });
  expect(() => hostedBridge(playing)).toThrow(/player "radio" needs the Node bridge/);
});
