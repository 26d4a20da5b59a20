// The limits of docs/limits.md that need workerd, and that no test of their own feature reaches.
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { ChannelType } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { DAY, HOUR, MINUTE, SIMULATED, startBot } from "../support/bot.ts";

const [KIB, MIB] = [1024, 1024 * 1024];
const SITE = "https://feeds.example.com";
const range = (count) => Array.from({ length: count }, (_, n) => n);

async function start(options) {
  const bot = await startBot("refusals", options);
  bot.serve("https://bytes.example", ({ url }) => new Response(Buffer.alloc(Number(url.split("/").pop()), 0xff)));
  return Object.assign(bot, {
    /** Gives "ok", or the error's code and message. */
    async attempt(what, n = 0) {
      const { length } = bot.errors("tried");
      await bot.say(`!try ${what} ${n}`);
      await expect.poll(() => bot.errors("tried").length).toBeGreaterThan(length);
      return bot.errors("tried")[length].outcome;
    },
    /** Writes to the guild's storage what would take too long to make by commands. */
    async seed(sql) {
      await bot.say("!notes");
      await bot.insert(sql);
    },
  });
}

const upTo = (count) => `WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < ${count})`;

test("the most that is allowed passes, and more is refused", async () => {
  const bot = await start();
  for (const [what, within, past, refusal] of [
    ["value", 128 * KIB, 128 * KIB + 1, /^limit: The value of "values" is 131073 bytes/],
    ["key", 256, 257, /^limit: The key of "values" is 257 bytes/],
    ["page", 10_000, 10_001, /^limit: The limit of entries is 10001/],
    ["many", 10_000, 10_001, /^limit: setMany takes 10000 entries/],
    ["manyLarge", 32, 33, /^limit: What setMany was given .* the limit is 4194304/],
    ["sql", 100, 101, /^limit: A statement takes 100 values/],
    ["jobData", 8 * KIB, 8 * KIB + 1, /^limit: The data of job "chore" is 8193 bytes/],
    ["jobKey", 256, 257, /^limit: The key of job "chore" is 257 bytes/],
    ["jobs", 100, 101, /^limit: A list of jobs has 100/],
    ["event", 128 * KIB, 128 * KIB + 1, /^limit: The payload of "news" is 131073 bytes/],
    ["prefixes", 10, 11, /10 prefixes/],
    ["groups", 25, 26, /^limit: A paginator has 26 groups/],
    ["onDemand", 2000, 2001, /^limit: Page 1 does not fit in one message/],
    ["binary", 750 * KIB, 768 * KIB, /^limit: The response to GET .* as a step's result/],
    ["recordings", 50, 51, /^limit: A list of recordings has 50/],
  ]) {
    expect.soft(await bot.attempt(what, within), what).toBe("ok");
    expect.soft(await bot.attempt(what, past), what).toMatch(refusal);
  }
  expect(await bot.attempt("timeout", 28 * DAY + 1)).toMatch(/^limit: .* 28 days at most/);
});

test("a run has 35,000 steps, with those inside others", SIMULATED, async () => {
  expect(await (await start()).attempt("nested", 35_000)).toMatch(/^limit: This run has taken 35000 steps/);
});

test("a run has 16 MiB of results, and a write with too large a result is rolled back", async () => {
  const bot = await start();
  expect(await bot.attempt("results", 18)).toMatch(/^limit: .* reached 16 MiB/);
  expect(await bot.attempt("write", MIB - KIB)).toBe("ok");
  expect(await bot.attempt("write", MIB)).toMatch(/^limit: .* the limit is 1048576/);
  expect(await bot.say("!notes")).toEqual([JSON.stringify([{ size: MIB - KIB }])]);
});

test("more than 10,000 entries are not read at once", async () => {
  const bot = await start();
  await bot.seed(`${upTo(10_000)} INSERT INTO edgecog_values SELECT 'member:scores', n, '1' FROM s`);
  expect(await bot.attempt("entries")).toBe("ok");
  await bot.seed("INSERT INTO edgecog_values VALUES ('member:scores', '0', '1')");
  expect(await bot.attempt("entries")).toMatch(/^limit: "scores" has more than 10000 entries/);
});

test("1,000 channels have a language, which can still be changed", async () => {
  const bot = await start();
  const channels = "json_group_object(CAST(100000000000000000 + n AS TEXT), 'fr')";
  await bot.seed(
    `${upTo(999)} INSERT INTO edgecog_values SELECT 'edgecog:languages', '', json_object('channels', ${channels}) FROM s`,
  );
  expect(await bot.attempt("language", 1000)).toBe("ok");
  expect(await bot.attempt("language", 1001)).toMatch(/^limit: 1000 channels here have a language/);
  expect(await bot.attempt("language", 1)).toBe("ok");
});

test("a guild has room for 512 MiB of recordings, and for 1,000", async () => {
  const bot = await start();
  const channel = bot.guild.addChannel("talk", { type: ChannelType.GuildVoice });
  await bot.joinVoice(channel);
  expect(await bot.attempt("record", 512 * MIB + 1)).toMatch(/^recording: .*no room/);
  await bot.seed(
    `${upTo(1000)} INSERT INTO edgecog_recordings SELECT n, ${Date.now() + HOUR}, '{"state":"ended"}' FROM s`,
  );
  expect(await bot.attempt("record", KIB)).toMatch(/^recording: .*no room/);
});

test("a recording's 100th gap grows to cover the rest", async () => {
  const bot = await start();
  await bot.joinVoice(bot.guild.addChannel("talk", { type: ChannelType.GuildVoice }));
  const [id] = await bot.say("!record");
  // Told as the bridge tells them, since each real gap takes seconds.
  for (const starts of [range(100), [100]]) {
    const events = starts.map((n) => ({
      key: id,
      type: "edgecog:recording",
      epoch: "",
      data: { id, is: "gap", gap: { from: 10 * n, to: 10 * n + 5, reason: "connection-lost" } },
    }));
    const body = JSON.stringify({
      version: 1,
      botId: bot.self.id,
      deliveries: [{ scope: `guild:${bot.guild.id}`, events }],
    });
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac("sha256", bot.stack.secret).update(`${timestamp}.${body}`).digest("hex");
    const headers = { "x-edgecog-timestamp": timestamp, "x-edgecog-signature": signature };
    expect((await fetch(`${bot.worker.url}/gateway`, { method: "POST", headers, body })).status).toBe(200);
  }
  expect(JSON.parse(await bot.say("!gaps"))).toEqual([100, { from: 990, to: 1005, reason: "connection-lost" }]);
});

test("a scope has 20,000 open waits for messages and reactions", async () => {
  const bot = await start();
  await bot.say("!try waits 1");
  await bot.sql("UPDATE edgecog_meta SET value = json_set(value, '$.waits', 19999) WHERE key = 'interest'");
  await bot.restart();
  await bot.say("!try waits 1");
  expect(bot.errors("tried")).toEqual([]);
  expect(await bot.attempt("waits", 1)).toMatch(/^limit: This scope has 20000 open waits/);
});

test("100 runs queue for a place", async () => {
  const bot = await start();
  expect(await bot.during(() => range(1 + 100).map(() => bot.post("!queue")))).toEqual([]);
  expect(await bot.say("!queue")).toEqual([expect.stringContaining("already running")]);
});

test("a send takes 20 messages, and of a longer one nothing is sent", async () => {
  const bot = await start();
  expect([await bot.attempt("send", 21), bot.said()]).toEqual([expect.stringMatching(/^limit: .* 20 messages/), []]);
  expect([await bot.attempt("send", 20), bot.said().length]).toEqual(["ok", 20]);
});

test("a message shows 101 users, and pings 100", async () => {
  const bot = await start();
  await bot.say("!pings 101");
  const { components, allowed_mentions } = bot.calls.findLast(({ method }) => method === "POST").body;
  expect([components[0].content.match(/<@\d+>/g).length, allowed_mentions.users.length]).toEqual([101, 100]);
});

test("a long message pings all 120 users that its own list allows, each in their part", async () => {
  const bot = await start();
  await bot.say("!summon");
  await bot.slash("summon");
  const parts = bot.calls.map(({ body }) => body?.data ?? body).filter((body) => body?.content?.startsWith("<@"));
  expect(parts.map(({ allowed_mentions }) => allowed_mentions.users)).toEqual(
    parts.map(({ content }) => content.match(/\d+/g)),
  );
  expect(parts.flatMap(({ allowed_mentions }) => allowed_mentions.users)).toHaveLength(240);
});

test("500 new lines of a message are translated", async () => {
  const bot = await start();
  const lines = (await bot.say("!lines 501")).join("\n").split("\n");
  expect(lines.map((line) => line.slice(0, 4))).toEqual([...Array(500).fill("LINE"), "line"]);
});

test("autocomplete leaves out a value of more than 100 characters", async () => {
  const bot = await start();
  const { choices } = await bot.slash("choose", { text: "" }, { focused: "text" });
  expect(choices.map(({ value }) => value.length)).toEqual([100]);
});

test("where only a user has installed the app, a reply fails after five follow-ups", async () => {
  const bot = await start({ failOnError: false });
  const [channel] = bot.world.addForeignGuild("Foreign", (guild) => guild.addChannel("c")).channels.values();
  const refused = () => bot.calls.filter(({ status }) => status === 400);
  expect([(await bot.slash("follow", { n: 5 }, { channel })).messages.length, refused()]).toEqual([6, []]);
  expect((await bot.slash("follow", { n: 6 }, { channel })).messages).toHaveLength(6);
  await expect.poll(() => bot.errors("handler-failed")[0]?.error.message).toMatch(/maximum number of follow up/);
});

test("the bridge drops and counts an event of more than 1.5 MiB", async () => {
  const bot = await start();
  const padded = (bytes) => bot.say("!ping", { embeds: [{ description: "x".repeat(bytes) }] });
  expect([await padded(1536 * KIB - 4 * KIB), await padded(1536 * KIB)]).toEqual([["Pong"], []]);
  expect((await bot.counters()).dropped.too_large).toBe(1);
});

test("an interaction's request of more than 1 MiB, and a push of more than 5 MiB, get 413", async () => {
  const bot = await start();
  for (const [path, most] of [
    ["/interactions", MIB],
    [`/github/${bot.channels.general.id}`, 5 * MIB],
  ]) {
    // Only the length is sent, since an early answer can cut an upload off.
    const post = request(bot.worker.url + path, { method: "POST", headers: { "content-length": most + 1 } });
    post.on("error", () => {}).flushHeaders();
    const [{ statusCode }] = await once(post, "response");
    post.destroy();
    expect(statusCode).toBe(413);
  }
});

test("a user has 50 reminders", async () => {
  const bot = await start();
  await bot.during(() => range(49).map(() => bot.post("!remind 1d tea")));
  expect(await bot.say("!remind 1d tea")).toEqual([expect.stringContaining("I'll remind you")]);
  expect(await bot.say("!remind 1d tea")).toEqual([expect.stringContaining("50 reminders here, the limit")]);
});

test("a guild has 20 tries to add a feed in 10 minutes", async () => {
  const bot = await start();
  const answers = await bot.during(() => range(21).map(() => bot.post("!feed add nonsense")));
  expect(answers.filter(({ content }) => content.includes("on cooldown"))).toHaveLength(1);
});

test("of a feed's new entries, the newest 200 wait, and 30 are posted at a poll", async () => {
  const bot = await start();
  const now = Date.now();
  let count = 0;
  const item = (n) => `<item><title>n${n}</title><pubDate>${new Date(now + n * 1000).toUTCString()}</pubDate></item>`;
  bot.serve(
    SITE,
    () =>
      new Response(`<rss version="2.0"><channel><title>T</title>${range(count).map(item).join("")}</channel></rss>`),
  );
  await bot.say(`!feed add ${SITE}/rss`);
  count = 201;
  const posts = await bot.skip(10 * MINUTE);
  expect([posts.length, posts.join("\n").match(/n\d+/g)]).toEqual([3, range(30).map((n) => `n${n + 1}`)]);
});

test("the example bot's filter has 300 words, and a guild 200 reaction roles", async () => {
  const bot = await startBot();
  bot.guild.addRole("Owls", [], { position: 1 });
  for (const name of ["filter", "reaction-roles"]) await bot.say(`!enable ${name}`);
  const seed = (store, values) =>
    bot.insert(`INSERT INTO edgecog_values VALUES ('guild:${store}', '', '${JSON.stringify(values)}')`);
  await seed(
    "filter.words",
    range(299).map((n) => `word${n}`),
  );
  await seed(
    "reaction-roles.offers",
    range(199).map((n) => ({ message: String(10n ** 17n + BigInt(n)), emoji: "👍", role: "1" })),
  );
  const { id } = bot.post("Pick");
  const answers = [];
  for (const line of [
    "!filter add a",
    "!filter add b",
    `!reactionrole add ${id} 🍎 Owls`,
    `!reactionrole add ${id} 🍐 Owls`,
  ])
    answers.push(...(await bot.say(line)));
  expect(answers).toEqual(
    ["has 300 words", "300 words at most", "now gives", "200 reaction roles"].map((text) =>
      expect.stringContaining(text),
    ),
  );
});
