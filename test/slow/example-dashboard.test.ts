import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";

const env = { DISCORD_CLIENT_SECRET: "a secret for tests" };

async function start(more) {
  const bot = await startBot(undefined, { env: { ...env, ...more } });
  const page = `/dashboard/${bot.guild.id}`;
  const logIn = async (as) => {
    const visit = await bot.logIn("/dashboard/login", { as });
    const post = (fields, headers) => visit(page, { method: "POST", body: new URLSearchParams(fields), headers });
    return { visit, post, text: async (path = page) => (await visit(path)).text() };
  };
  return { bot, page, logIn };
}

test("the dashboard answers 404 until its secret is set", async () => {
  const { bot, page } = await start({ DISCORD_CLIENT_SECRET: "" });
  const statuses = () =>
    Promise.all(["/dashboard", "/dashboard/login", page].map(async (path) => (await bot.fetch(path)).status));
  expect(await statuses()).toEqual([404, 404, 404]);
  await bot.deploy({ env: { ...env, PUBLIC_URL: "https://bot.example/" } });
  expect(await statuses()).toEqual([200, 302, 303]);
  const { headers } = await bot.fetch("/dashboard/login");
  expect(new URL(headers.get("location")).searchParams.get("redirect_uri")).toBe(
    "https://bot.example/dashboard/callback",
  );
  expect(headers.get("set-cookie")).toMatch(/Max-Age=600; Path=\/dashboard; HttpOnly; Secure; SameSite=Lax/);
});

test("a manager changes the prefixes, the switches and the words, and users' text stays text", async () => {
  const { bot, logIn } = await start();
  const { ada } = bot.users;
  bot.addGuild("<b>Second</b>");
  bot.world.addForeignGuild("Without the bot", () => {});
  const { post, text } = await logIn();
  const list = await text("/dashboard");
  expect(list).toContain("&lt;b&gt;Second");
  expect(list).not.toMatch(/<b>|Without/);

  const changes = [
    { prefixes: "?\r\n</textarea>" },
    { enable: "filter" },
    { forbid: '"><i>spam' },
    { disable: "games" },
  ];
  for (const fields of changes) expect((await post(fields)).status).toBe(303);
  expect([await bot.say("!ping"), await bot.say("?roll"), (await bot.say("?ping")).length]).toEqual([[], [], 1]);
  await bot.say('"><i>spam', { as: ada });
  expect(bot.messages().filter(({ author }) => author.id === ada.id)).toEqual([]);
  expect(await text()).not.toMatch(/<i>|<\/textarea>.*<\/textarea>/s);

  const refusals = [];
  for (const fields of [
    { disable: "admin" },
    { enable: "nothing" },
    { forbid: "!!" },
    { prefixes: "x".repeat(99) },
    {},
  ]) {
    const response = await post(fields);
    refusals.push([response.status, /role="alert">([^<]+)/.exec(await response.text())?.[1]]);
  }
  const words = ["is essential", "no extension", "Give a word", "prefix", "no such setting"];
  expect(refusals).toEqual(words.map((part) => [400, expect.stringContaining(part)]));
  expect((await post({ prefixes: "x".repeat(5000) })).status).toBe(413);
  await bot.say("?disable dashboard");
  expect([await text(), bot.logs.worker]).toEqual([expect.stringContaining("is not loaded here"), []]);
});

test("it refuses strangers, a lost right, other origins, and forged or old cookies", async () => {
  const { bot, page, logIn } = await start();
  const { ada, sam } = bot.users;
  const change = { prefixes: "?" };
  bot.guild.editMember(ada.id, { roles: [bot.guild.addRole("Managers", ["ManageGuild"]).id] });
  const [owner, manager, stranger] = [await logIn(), await logIn(ada), await logIn(sam)];
  expect([(await manager.visit(page)).status, (await stranger.visit(page)).status]).toEqual([200, 403]);
  bot.guild.editMember(ada.id, { roles: [] });
  const tries = [manager.post(change), stranger.post(change), owner.post(change, { origin: "https://other.example" })];
  expect((await Promise.all(tries)).map(({ status }) => status)).toEqual([403, 403, 403]);
  expect(await manager.text("/dashboard")).toContain("You manage no server");

  const claims = { session: { userId: bot.users.owner.id, name: "", guilds: [] } };
  const forged = [{ alg: "none" }, { alg: "HS256" }].map((head) =>
    [head, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join("."),
  );
  for (const token of forged) await owner.post(change, { cookie: `session=${token}.` });
  await bot.skip("61m");
  expect((await owner.post(change)).headers.get("location")).toMatch(/\/dashboard\/$/);
  expect(await bot.say("!ping")).toHaveLength(1);
});

test("a login with another browser's state is not taken, and a code works once", async () => {
  const { bot } = await start();
  const begin = async () => {
    const { headers } = await bot.fetch("/dashboard/login");
    const back = bot.discord.oauth.authorize(new URL(headers.get("location")), bot.users.owner);
    return { cookie: headers.get("set-cookie").split(";")[0], path: back.pathname + back.search };
  };
  const [mine, theirs] = [await begin(), await begin()];
  const isTaken = async (path, cookie) =>
    /session=/.test((await bot.fetch(path, { headers: { cookie } })).headers.get("set-cookie"));
  expect([await isTaken(theirs.path, mine.cookie), await isTaken(theirs.path, "")]).toEqual([false, false]);
  expect([await isTaken(mine.path, mine.cookie), await isTaken(mine.path, mine.cookie)]).toEqual([true, false]);
  await bot.idle();
});
