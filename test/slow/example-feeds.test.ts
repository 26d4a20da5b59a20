import { expect, test } from "vitest";
import { DAY, isMessage, MINUTE, startBot } from "../support/bot.ts";

const SITE = "https://feeds.example.com";
const POLL = 10 * MINUTE;

const rss = (titles) =>
  `<rss version="2.0"><channel><title>Café</title>${titles
    .map((title) => `<item><title><![CDATA[${title}]]></title><link>/${title.split(" ")[0]}</link></item>`)
    .join("")}</channel></rss>`;
const post = (title) => `**Café**: ${title}\n${SITE}/${title}`;

test("a feed's new entries are posted once, as text, a few at a time, and through a crash", async () => {
  const bot = await startBot();
  let titles = ["old2", "old1"];
  const statuses = [];
  bot.serve(SITE, ({ headers }) => {
    const etag = `"${titles.length}-${titles[0].length}"`;
    const status = headers.get("if-none-match") === etag ? 304 : 200;
    statuses.push(status);
    return new Response(status === 200 ? Buffer.from(rss(titles), "latin1") : null, { status, headers: { etag } });
  });
  expect(await bot.say(`!feed add <${SITE}/rss>`)).toEqual([
    `Feed 1: new entries of **Café** will be posted in <#${bot.channels.general.id}>.`,
  ]);
  expect(statuses).toEqual([200, 304]);

  titles = ["d", "c", "b", "a", "old2"];
  const held = bot.hold(isMessage(post("c")), "after");
  const skipping = bot.stack.skip(POLL).catch(() => {});
  await held.reached;
  await bot.restart();
  await skipping;
  await bot.skip(MINUTE);
  expect(bot.said().slice(1)).toEqual(
    [
      ["a", "b"],
      ["c", "d"],
    ].map((pair) => pair.map(post).join("\n")),
  );
  expect(await bot.skip(POLL)).toEqual([]);
  expect(statuses).toEqual([200, 304, 200, 304]);

  titles = ["old1", "a", `e @everyone <@${bot.users.ada.id}> [x](y) **z**`, "d"];
  expect(await bot.during(() => bot.stack.skip(POLL))).toMatchObject([
    {
      content: `**Café**: e @everyone \\<@${bot.users.ada.id}> \\[x\\](y) \\*\\*z\\*\\*\n${SITE}/e`,
      mention_everyone: false,
      mentions: [],
    },
  ]);
  titles = Array.from({ length: 50 }, (_, n) => `n${n}`);
  expect(await bot.skip(2 * POLL)).toEqual(["n2", "n1", "n0"].map(post));
  const burst = [];
  for (const round of ["x", "yy"]) {
    titles = Array.from({ length: 15 }, (_, n) => round + n);
    burst.push(...(await bot.skip(POLL)));
  }
  expect([burst.length, new Set(burst.join("\n").match(/\/[xy]+\d+/g)).size]).toEqual([6, 30]);

  expect(await bot.say("!feed remove 1")).toEqual(["Removed feed 1."]);
  const storage = await bot.worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", {
    name: `guild:${bot.guild.id}`,
  });
  const polls = () =>
    storage.exec("SELECT state ->> 'serial' AS runs, state ->> 'running' AS running FROM edgecog_loops");
  const [{ runs }] = await polls();
  await bot.skip(DAY);
  expect(await polls()).toEqual([{ runs, running: 0 }]);
});

test("feeds need Manage Server, are bounded, and fail one by one", async () => {
  const bot = await startBot();
  const { ada } = bot.users;
  const say = async (text, options) => (await bot.say(text, options)).join();
  const titles = ["old"];
  const pages = {
    "/page": () => new Response("<html>Hello</html>"),
    "/moved": () => Response.redirect("http://10.0.0.1/"),
  };
  bot.serve(
    SITE,
    ({ url }) =>
      pages[new URL(url).pathname]?.() ?? new Response(Buffer.from(`\ufeff${rss(titles)}`, "utf16le").swap16()),
  );

  for (const text of [`!feed add ${SITE}/1`, "!feed remove 1"]) expect(await say(text, { as: ada })).toMatch(/Manage/);
  expect(await say(`!feed add ${SITE}/page`)).toBe("That page is not an RSS or Atom feed.");
  expect(await say(`!feed add ${SITE}/moved`)).toContain("only public");
  expect(bot.fetched).toEqual([`${SITE}/page`, `${SITE}/moved`]);

  const [doomed, locked] = ["doomed", "locked"].map((name) => bot.guild.addChannel(name));
  await say(`!feed add ${SITE}/1 ${doomed.id}`);
  await say(`!feed add ${SITE}/2 ${locked.id}`);
  await say(`!feed add ${SITE}/3`);
  expect((await bot.slash("feed add", { url: `${SITE}/4?key=SECRET` })).messages[0].content).toMatch(/^Feed 4/);
  expect(await say(`!feed add ${SITE}/3`)).toContain("has that feed already");

  const refusals = { [doomed.id]: [404, 10003], [locked.id]: [403, 50013] };
  bot.discord.intercept = (call, proceed) => {
    const [status, code] = refusals[/channels\/(\d+)\/messages/.exec(call.path)?.[1]] ?? [];
    return status ? Response.json({ code, message: "No" }, { status }) : proceed();
  };
  pages["/3"] = () => new Response(null, { status: 500 });
  titles.unshift("new");
  expect(await bot.skip(POLL)).toEqual([post("new")]);
  expect((await say("!feed list", { as: ada })).split("\n")).toEqual([
    `#2 **Café** (feeds.example.com) in <#${locked.id}>. I could not post in its channel.`,
    `#3 **Café** (feeds.example.com) in <#${bot.channels.general.id}>. That site answered with the status 500.`,
    `#4 **Café** (feeds.example.com) in <#${bot.channels.general.id}>.`,
  ]);
  bot.discord.intercept = undefined;
  await bot.skip(POLL);
  expect(bot.said(locked)).toEqual([post("new")]);

  const answers = await bot.during(() => Array.from({ length: 8 }, (_, n) => bot.post(`!feed add ${SITE}/more${n}`)));
  expect(answers.filter(({ content }) => content.includes("10 feeds, the limit"))).toHaveLength(1);
  expect(bot.logs.worker).toEqual([]);
});

test("a feed goes to a thread, and a target that is neither that nor a text channel is refused", async () => {
  const bot = await startBot();
  bot.serve(SITE, () => new Response(rss(["old"])));
  const thread = bot.guild.addThread(bot.channels.general, "news", bot.users.owner);
  expect(await bot.say(`!feed add ${SITE}/rss <#${thread.id}>`)).toEqual([expect.stringContaining(`<#${thread.id}>`)]);
  expect(await bot.say(`!feed add ${SITE}/rss #nowhere`)).toEqual([expect.stringContaining("Usage")]);
});
