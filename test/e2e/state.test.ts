import { expect, test } from "vitest";
import { HOUR, MINUTE, SIMULATED, startBot } from "../support/bot.ts";

const KINDS = ["guild", "channel", "member", "user", "bot"];
const json = async (bot, text, options) => JSON.parse((await bot.say(text, options))[0]);

test("each kind of store keeps its values apart as it says, across a restart", async () => {
  const bot = await startBot("basics");
  const [elsewhere] = bot.world.addGuild("Other", (guild) => guild.addChannel("general")).channels.values();
  const counts = async (options) => {
    const said = [];
    for (const per of KINDS) said.push(await json(bot, `!count ${per}`, options));
    return said;
  };
  for (const per of KINDS) await bot.say(`!bump ${per}`);
  await bot.restart();

  expect(await counts()).toEqual([1, 1, 1, 1, 1]);
  expect(await counts({ as: bot.users.ada })).toEqual([1, 1, 0, 0, 1]);
  expect(await counts({ channel: bot.channels["off-topic"] })).toEqual([1, 0, 1, 1, 1]);
  expect(await counts({ channel: elsewhere })).toEqual([0, 0, 0, 1, 1]);
  expect(await json(bot, `!count member ${bot.users.owner.id}`, { as: bot.users.ada })).toBe(1);
  expect(await json(bot, `!count guild ${bot.guild.id}`, { channel: elsewhere })).toBe(1);

  const dm = { channel: bot.world.dm(bot.users.owner) };
  expect(await json(bot, "!bump user", dm)).toBe(2);
  for (const per of ["member", "guild"])
    expect(await bot.say(`!bump ${per}`, dm)).toEqual(["That works only in a server."]);
  for (const per of KINDS) expect(await json(bot, `!forget ${per}`)).toBe(0);
});

test("200 concurrent updates lose none, in one handler or across commands and guilds", async () => {
  const bot = await startBot("basics");
  expect([await json(bot, "!swarm member"), await json(bot, "!swarm bot")]).toEqual([200, 200]);

  const channels = Array.from(
    { length: 9 },
    (_, n) => [...bot.world.addGuild(`G${n}`, (guild) => guild.addChannel("c")).channels.values()][0],
  );
  channels.push(bot.world.dm(bot.users.owner));
  const said = await bot.during(() => {
    for (let n = 0; n < 200; n++) bot.post("!bump user", { channel: channels[n % 10] });
  });
  expect(said.map(({ content }) => Number(content)).sort((a, b) => a - b)).toEqual(
    Array.from({ length: 200 }, (_, n) => n + 1),
  );
});

test("entries are sorted by value or paged by id", async () => {
  const bot = await startBot("basics");
  expect(await json(bot, "!keyed")).toEqual([
    [
      ["a'; --", 10],
      ["b", 9],
    ],
    [["c", 2]],
  ]);
});

test("a value that would not come back whole is refused, and the old one is kept", async () => {
  const bot = await startBot("basics");
  const refusal = (code, pattern) => [[code, expect.stringMatching(pattern)], "kept"];
  expect(await json(bot, "!bad large")).toEqual(refusal("limit", /"blob" is 140002 bytes, and the limit is 131072/));
  expect(await json(bot, "!bad date")).toEqual(refusal("invalid-value", /a Date at at\.0/));
  expect(await json(bot, "!bad nan")).toEqual(refusal("invalid-value", /NaN/));
  expect(await json(bot, "!bad map")).toEqual(refusal("invalid-value", /a Map/));
});

test("SQL binds its values, and migrations run once, in order and whole", async () => {
  const bot = await startBot("basics", { failOnError: false });
  const text = "'); DROP TABLE notes; --";
  expect(await json(bot, `!note ${text}`)).toEqual([{ text, data: [0, 255] }]);
  expect(await json(bot, "!unbound")).toEqual(["invalid-value", expect.stringContaining("template tag")]);

  for (const [version, pattern] of [
    ["broken", /Migration 2 of "basics" failed and was rolled back/],
    ["edited", /Migration 1 .* Restore it/],
  ]) {
    await bot.restart({ MIGRATIONS: version });
    expect([await bot.say("!note x"), await bot.say("!ping")]).toEqual([
      [expect.stringContaining("went wrong")],
      ["Pong"],
    ]);
    await expect.poll(() => bot.errors("handler-failed").at(-1).error.message).toMatch(pattern);
  }
  await bot.restart({ MIGRATIONS: "added" });
  expect(await json(bot, "!note y")).toMatchObject([
    { text, stars: 5 },
    { text: "y", stars: 5 },
  ]);
});

test("a loop runs from the cron trigger when it is due, and missed ticks merge", SIMULATED, async () => {
  const bot = await startBot("basics");
  expect(await json(bot, "!ticks")).toBe(0);
  await bot.during(() => Promise.all([bot.worker.cron(), bot.worker.cron()]));
  expect(await json(bot, "!ticks")).toBe(1);
  await bot.restart();
  await bot.skip(30 * MINUTE);
  expect(await json(bot, "!ticks")).toBe(1);
  await bot.skip(10 * HOUR);
  expect(await json(bot, "!ticks")).toBe(2);
});

test("a loop shorter than a minute runs by alarm", SIMULATED, async () => {
  const bot = await startBot("basics", { env: { EVERY: "1100ms" } });
  await bot.worker.cron();
  await expect.poll(() => json(bot, "!ticks"), { interval: 200 }).toBeGreaterThanOrEqual(3);
});

test("the guild cache is fetched once, follows events, and is stale after a new session", SIMULATED, async () => {
  const bot = await startBot("basics", { bridge: {} });
  const fetches = () => bot.discord.calls.filter(({ path }) => path.startsWith("/guilds/")).length;
  await bot.say("!here");
  bot.guild.editChannel(bot.channels.general.id, { name: "lobby" });
  await bot.idle();
  await bot.restart();
  expect([await json(bot, "!here"), fetches()]).toEqual([["Local Guild", "lobby"], 2]);

  await bot.stack.bridge.stop();
  bot.discord.gateway.sessions.clear();
  bot.guild.editChannel(bot.channels.general.id, { name: "unheard" });
  await bot.restartBridge();
  await bot.idle();
  expect([await json(bot, "!here"), fetches()]).toEqual([["Local Guild", "unheard"], 4]);
});

test("a scope of a newer format is refused, and left as it is", async () => {
  const bot = await startBot("basics");
  await bot.say("!bump guild");
  const storage = await bot.worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", {
    name: `guild:${bot.guild.id}`,
  });
  await storage.exec("UPDATE edgecog_meta SET value = '99' WHERE key = 'format'");
  await bot.restart();
  bot.post("!bump guild");
  await expect.poll(() => bot.errors("delivery-failed")[0]?.error.message).toMatch(/format 99.*untouched/);
  expect(bot.said()).toEqual(["1"]);
  expect((await bot.stack.bridge.health()).journal.events).toBeGreaterThan(0);
});
