// What Discord's and Cloudflare's docs say can happen, and a refusal that must stay where it is.
import { expect, test } from "vitest";
import { HOUR, startBot } from "../support/bot.ts";

const logged = (bot) => bot.logs.worker.filter(({ level }) => level === "error").map(({ event }) => event);
const answer = (bot, pattern, respond) => {
  bot.discord.intercept = (call, proceed) => (pattern.test(call.path) ? respond() : proceed());
  return () => bot.calls.filter(({ path }) => pattern.test(path));
};

test("Cloudflare's block of one route leaves the others open", async () => {
  const bot = await startBot("contained");
  const calls = answer(
    bot,
    /^\/invites/,
    () => new Response("error code: 1015", { status: 429, headers: { "retry-after": "86400" } }),
  );
  const said = [await bot.say("!invite one"), await bot.say("!invite two"), await bot.say("!ping")];
  expect([said[0].length, said[1], said[2], calls().length]).toEqual([1, said[0], ["Pong"], 1]);
});

test("a 401 from a route that wants a user's token stops nothing", async () => {
  const bot = await startBot("contained");
  answer(bot, /connections$/, () => Response.json({ message: "401: Unauthorized", code: 0 }, { status: 401 }));
  expect([await bot.say("!bearer"), await bot.say("!ping")]).toEqual([["401"], ["Pong"]]);
});

test("the first jobs of two guilds each reach one user", async () => {
  const bot = await startBot("contained");
  for (const channel of [undefined, bot.addGuild("Other").addChannel("a")]) await bot.say("!nudge", { channel });
  await bot.skip(HOUR);
  expect(bot.said(bot.dm(bot.users.owner))).toEqual(["Nudge", "Nudge"]);
});

test("a forum's post pings nobody by default", async () => {
  const bot = await startBot("contained");
  const calls = answer(bot, /threads$/, () =>
    Response.json({ message: "Unknown Channel", code: 10003 }, { status: 404 }),
  );
  await bot.say("!post").catch(() => {});
  expect(calls()).toMatchObject([{ body: { message: { allowed_mentions: { parse: [] } } } }]);
});

test("the bot can set its own nickname", async () => {
  const bot = await startBot("contained");
  await bot.say("!rename");
  expect(bot.guild.member(bot.self.id).nick).toBe("Cog");
});

test("the bot knows its id from an interaction alone", async () => {
  const bot = await startBot("contained", { start: false, env: { DISCORD_APPLICATION_ID: "" } });
  await bot.cron();
  expect((await bot.slash("whoami")).said).toEqual([`I am ${bot.self.id}`]);
});

test("a guild's outage is no removal", async () => {
  const bot = await startBot("contained");
  const counts = [];
  for (const unavailable of [true, undefined]) {
    await bot.during(() => bot.world.emit("dispatch", "GUILD_DELETE", { id: bot.guild.id, unavailable }));
    counts.push(...(await bot.say("!removals")));
  }
  expect(counts).toEqual(["0", "1"]);
});

test("a code block may touch the command, and a reaction may have a selector too many", async () => {
  const bot = await startBot("contained");
  expect(await bot.say("!eval```js\n1 + 1```")).toEqual(["1 + 1"]);
  const calls = bot.calls.filter(({ path }) => path.includes("/reactions/"));
  expect(calls.map(({ path }) => decodeURIComponent(path).split("/").at(-2))).toEqual(["👍"]);
});

test("objects cannot be ranked, and the error says what to do", async () => {
  const bot = await startBot("contained");
  await expect(bot.say("!top")).rejects.toThrow(/no order.*field to sort `by`/);
});

test("onUnknownCommand hears the name, and its refusals are answered", async () => {
  const bot = await startBot("contained");
  await bot.say("!tag");
  const said = [];
  for (const text of ["!rules please", `<@${bot.self.id}> rules`, "!other", "!", "rules", "!whoami", "!oops"])
    said.push(...(await bot.say(text)));
  expect(said).toEqual(["owner: Read the rules", "owner: Read the rules", "No !oops"]);
});

test("a control socket that outlives a deploy is told of the new prefix at the next tick", async () => {
  const bot = await startBot("contained");
  await bot.say("!deploy");
  await bot.worker.miniflare.unsafeEvictDurableObject("bot", "Scope", { name: "bot", webSockets: "hibernate" });
  expect(await bot.say("?ping")).toEqual([]);
  await bot.cron();
  await expect.poll(() => bot.say("?ping")).toEqual(["Pong"]);
  await bot.restart();
});

test("a cooldown is told twice to one who keeps trying, and again later", async () => {
  const bot = await startBot("contained");
  const crowd = () => bot.during(() => Array.from({ length: 10 }, () => bot.post("!daily")));
  const counts = [];
  for (const _ of [1, 2]) {
    await crowd();
    counts.push(bot.said().length);
    await bot.skip(HOUR);
  }
  expect(counts).toEqual([3, 5]);
});

test.each([
  [403, 50007, /DMs are closed/],
  [404, 10006, /has been deleted/],
  [400, 50083, /thread is closed/],
  [400, 50035, /went wrong/],
])("Discord's %i with the code %i is put in the user's words", async (status, code, words) => {
  const bot = await startBot("contained");
  answer(bot, /^\/invites/, () => Response.json({ message: "Refused", code }, { status }));
  await bot.say("!invite one").catch(() => {});
  expect(bot.said()).toEqual([expect.stringMatching(words)]);
});

test("a paginator's button may delete its message", async () => {
  const bot = await startBot("contained");
  await bot.say("!pages");
  await bot.during(() => bot.press("Close"));
  expect([bot.world.messages.in(bot.channels.general.id).map(({ content }) => content), logged(bot)]).toEqual([
    ["!pages"],
    [],
  ]);
});

test("an event that is nested too deeply is refused alone", async () => {
  const bot = await startBot("contained", { failOnError: false });
  const deep = JSON.parse(`${"[".repeat(2000)}${"]".repeat(2000)}`);
  await bot.during(() => {
    for (const extra of [deep, []]) bot.world.emit("dispatch", "GUILD_DELETE", { id: bot.guild.id, extra });
  });
  expect([await bot.say("!removals"), logged(bot)]).toEqual([["1"], ["bad-event"]]);
});
