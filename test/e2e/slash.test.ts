import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { attach } from "../../src/dev/discord/message-rules.ts";
import { HOUR, MINUTE, SIMULATED, startBot } from "../support/bot.ts";

const texts = ({ messages }) => messages.map(({ content }) => content);
const seenBy = (bot, viewer) => bot.world.messages.in(bot.channels.general.id, viewer).map(({ content }) => content);
const registrations = (bot) => bot.discord.calls.filter(({ method }) => method === "PUT");
const isCallback = ({ path }) => path.endsWith("/callback");

describe.each(["a prefix", "HTTP", "the gateway"])("over %s", (way) => {
  let bot;
  beforeAll(async () => {
    bot = await startBot("interactions", { failOnError: false, shared: true });
    if (way === "the gateway") bot.discord.setInteractionsUrl(undefined);
  });
  afterAll(() => bot.stop());

  const things = () => ({
    who: bot.users.sam.id,
    role: bot.guild.raw.roles[1].id,
    place: bot.channels["off-topic"].id,
  });
  test.each([
    [
      "plain",
      'yes L say "hi"',
      () => ({ on: true, size: "l", text: 'say "hi"' }),
      ['{"n":1,"on":true,"size":"l","text":"say \\"hi\\""}'],
    ],
    ["things", "sam Moderators off-topic", things, ['{"who":"sam","role":"Moderators","place":"off-topic"}']],
    [
      "many",
      'sam mod 1m a "b c"',
      () => ({ who: "sam mod", when: "1m", tags: 'a "b c"' }),
      ['{"who":["sam","mod"],"when":60000,"tags":["a","b c"]}'],
    ],
    ["many", "sam NEVER", () => ({ who: "sam", when: "NEVER" }), ['{"who":["sam"],"when":"never","tags":[]}']],
    [
      "flags",
      "--title T --dry-run",
      () => ({ title: "T", "dry-run": true }),
      ['{"options":{"dryRun":true,"title":"T"}}'],
    ],
    ["even", "3", () => ({ n: "3" }), ["`n` should be an even number, but I got `3`."]],
    [["tag", "tag show"], "faq", () => ({ name: "faq" }), ['{"name":"faq"}']],
    ["tag admin wipe", "", () => ({}), ["tag admin wipe"]],
    ["guarded", "", () => ({}), ["You need the permission Ban Members."]],
    ["cooled", "", () => ({}), ["ok"]],
    ["cooled", "", () => ({}), [expect.stringMatching(/^That is on cooldown/)]],
    ["hooked", "", () => ({}), ["before", "caught inner"]],
    ["broken", "", () => ({}), ["Something went wrong on my side. It has been logged."]],
    ["long", "", () => ({}), ["a".repeat(1500), "b".repeat(1500)]],
    ["ping", "", () => ({}), [expect.stringMatching(/^@everyone/)]],
  ])("%s %s", async (name, text, options, expected) => {
    const [typed, slashed = typed] = [name].flat();
    const as = { as: bot.users.ada };
    const said = await bot.during(() =>
      way === "a prefix" ? bot.post(`!${typed} ${text}`, as) : bot.slash(slashed, options(), as),
    );
    expect(said.map(({ content }) => content.replace(/\nUsage.*/, ""))).toEqual(expected);
    expect(said.filter(({ mentions, mention_everyone }) => mentions.length > 0 || mention_everyone)).toEqual([]);
  });
});

test("the declaration gives Discord each option, with the required ones first", async () => {
  const bot = await startBot("interactions");
  const of = Object.fromEntries(bot.discord.interactions.commands.list().map((item) => [item.name, item]));
  expect(of.plain.options).toEqual([
    { name: "on", type: 5, required: true, description: "yes or no" },
    {
      name: "size",
      type: 3,
      required: true,
      description: "How big",
      choices: ["s", "l"].map((value) => ({ name: value, value })),
    },
    { name: "n", type: 4, required: false, description: "a whole number from 1 to 9", min_value: 1, max_value: 9 },
    { name: "text", type: 3, required: false, description: "text with a length of at most 50", max_length: 50 },
  ]);
  expect(of.things.options).toMatchObject([{ type: 6 }, { type: 8 }, { type: 7, channel_types: [0, 5] }]);
  expect(of.tag.options).toMatchObject([
    { name: "show", type: 1 },
    { name: "admin", type: 2, options: [{ name: "wipe", type: 1 }] },
  ]);
  expect([of.guarded, of.anywhere]).toMatchObject([
    { contexts: [0], integration_types: [0] },
    { contexts: [0, 1, 2], integration_types: [0, 1], default_member_permissions: "8192" },
  ]);
  expect(await bot.say("!count")).toEqual([]);
});

test(
  "commands are registered after a deploy, only when they changed, globally or to development guilds",
  SIMULATED,
  async () => {
    const bot = await startBot("interactions");
    const names = (guildId) => bot.discord.interactions.commands.list(guildId).map(({ name }) => name);
    const deploy = (bindings) => bot.during(() => bot.restart(bindings).then(() => bot.worker.cron()));
    await deploy();
    expect(registrations(bot)).toHaveLength(1);
    await deploy({ VERSION: "more" });
    expect(registrations(bot)).toHaveLength(2);
    expect(names()).toContain("extra");
    await deploy({ DEV_GUILD: bot.guild.id });
    expect(names()).toEqual([]);
    expect(names(bot.guild.id)).toContain("extra");

    bot.discord.intercept = (call, proceed) =>
      call.method === "PUT" ? Response.json({ code: 50001, message: "Missing Access" }, { status: 403 }) : proceed();
    await deploy({ VERSION: "none" });
    await bot.skip(MINUTE);
    expect([bot.errors("registration-failed").length, texts(await bot.slash("extra"))]).toEqual([
      1,
      ["That command is not available."],
    ]);
    bot.discord.intercept = undefined;
    await bot.skip(HOUR);
    expect(names(bot.guild.id)).toEqual([]);
  },
);

test("slash commands need no bridge, and a replayed request runs nothing twice", async () => {
  const bot = await startBot("interactions", { start: false, env: { BRIDGE_SECRET: "" } });
  await bot.worker.cron();
  const { interaction } = await bot.slash("count");
  await bot.restart();
  await bot.during(() => bot.discord.interactions.post(interaction));
  expect([texts(await bot.slash("count")), bot.said()]).toEqual([["2"], ["1", "2"]]);
});

describe("a slow handler", () => {
  async function deferred(name, values) {
    const bot = await startBot("interactions");
    bot.outside.shut("/slow");
    const exchange = await bot.discord.interactions.slash(
      { user: bot.users.owner, channel: bot.channels.general },
      name,
      values,
    );
    await expect.poll(() => exchange.callback).toBe(5);
    return bot;
  }

  test.each([
    ["slow", {}, ["late, edited"]],
    ["slow", { secret: true }, []],
    ["private", {}, []],
    ["private", { secret: false }, ["late, edited"]],
  ])("/%s %j is deferred, and its reply is seen by just those it is for", SIMULATED, async (name, values, publicly) => {
    const bot = await deferred(name, values);
    await bot.during(() => bot.outside.open("/slow"));
    expect([seenBy(bot), seenBy(bot, bot.users.owner)]).toEqual([publicly, ["late, edited"]]);
  });

  test("has its reply edited in once, though Discord first does not know the token", SIMULATED, async () => {
    const bot = await deferred("slow");
    let refusals = 2;
    bot.discord.intercept = (_, proceed) =>
      refusals-- > 0 ? Response.json({ code: 10015, message: "Unknown Webhook" }, { status: 404 }) : proceed();
    await bot.during(() => bot.outside.open("/slow"));
    expect(bot.sent()).toMatchObject([{ content: "late, edited", webhook_id: bot.world.application.id }]);
  });

  test("goes on after a crash", SIMULATED, async () => {
    const bot = await deferred("private");
    await bot.worker.kill();
    bot.outside.open("/slow");
    await bot.during(() => bot.worker.start());
    expect([seenBy(bot), seenBy(bot, bot.users.owner)]).toEqual([[], ["late, edited"]]);
  });
});

test(
  "after the token's 15 minutes, a public reply goes to the channel, and an ephemeral one nowhere",
  SIMULATED,
  async () => {
    const bot = await startBot("interactions", { failOnError: false });
    await bot.slash("later", { secret: true });
    await bot.slash("later");
    expect((await bot.skip(2 * HOUR)).sort()).toEqual([
      "Something went wrong on my side. It has been logged.",
      "much later",
    ]);
    expect(bot.errors("handler-failed")).toMatchObject([{ error: { code: "interaction-expired" } }]);
  },
);

test("a handler that says nothing has not failed just because Discord never took its deferral", SIMULATED, async () => {
  const bot = await startBot("interactions", { failOnError: false });
  const unknown = { code: 10062, message: "Unknown interaction" };
  bot.discord.intercept = (call, proceed) => (isCallback(call) ? Response.json(unknown, { status: 404 }) : proceed());
  await bot.slash("dozing").catch(() => {});
  expect([await bot.skip(2 * MINUTE), bot.errors("handler-failed")]).toEqual([[], []]);
  expect(await bot.sql("SELECT id FROM edgecog_runs")).toEqual([]);
});

test.each([
  ["before its callback", isCallback, "before"],
  ["after its callback", isCallback, "after"],
  ["after its follow-up", ({ body }) => body?.content === "two", "after"],
])("a crash %s gives each message once", SIMULATED, async (_, fits, when) => {
  const bot = await startBot("interactions");
  const held = bot.hold(fits, when);
  const sent = bot.discord.interactions
    .slash({ user: bot.users.owner, channel: bot.channels.general }, "twice")
    .catch(() => {});
  await held.reached;
  await bot.during(() => Promise.all([bot.restart(), sent]));
  expect(bot.said()).toEqual(["one", "two"]);
});

test("a follow-up that is still on its way after a crash is not sent again", SIMULATED, async () => {
  const bot = await startBot("interactions");
  const held = bot.hold(({ body }) => body?.content === "two");
  const sent = bot.slash("twice").catch(() => {});
  await held.reached;
  const search = bot.hold(/^GET \/channels\/\d+\/messages$/, "after");
  await bot.restart();
  await search.reached;
  held.release();
  search.release();
  await bot.during(() => sent);
  expect(bot.said()).toEqual(["one", "two"]);
});

test("a handler that says nothing still answers; errors are private; files and context menus arrive", async () => {
  const bot = await startBot("interactions", { failOnError: false });
  const actor = { user: bot.users.owner, channel: bot.channels.general };
  const file = attach(bot.world, { name: "a.png", type: "image/png", data: new Uint8Array(1) });
  await bot.slash("silent");
  await bot.slash("broken");
  await bot.slash("file", { file: file.id });
  await bot.interact((app) => app.contextMenu(actor, "Greet Them", bot.users.ada));
  await bot.interact((app) => app.contextMenu(actor, "Shout", bot.sent().at(-1)));
  expect(seenBy(bot)).toEqual(['{"file":"a.png"}', "Hi ada"]);
  expect(seenBy(bot, bot.users.owner)).toEqual([
    "Done.",
    expect.stringContaining("went wrong"),
    '{"file":"a.png"}',
    "Hi ada",
    "HI ADA",
  ]);
  expect(JSON.stringify(bot.logs)).not.toContain([...bot.discord.interactions.exchanges.keys()][1]);
});

test("autocomplete gives 25 choices at most, and none to whom the checks refuse", async () => {
  const bot = await startBot("interactions", { failOnError: false });
  const choices = async (fruit, as) => (await bot.slash("fruit", { fruit }, { focused: "fruit", as })).choices;
  const offered = await choices("fig");
  expect([offered.length, offered[0], await choices("fig", bot.users.sam), await choices("boom")]).toEqual([
    25,
    { name: "fig0", value: "fig0" },
    [],
    [],
  ]);
});

test("a command that a user installed works where the bot is not, with no request about that guild", async () => {
  const bot = await startBot("interactions");
  const [channel] = bot.world
    .addForeignGuild("Foreign", (guild) => [guild.addChannel("c"), guild.addMember(bot.users.ada)])
    .channels.values();
  bot.discord.calls.length = 0;
  expect(texts(await bot.slash("anywhere", { who: bot.users.ada.id }, { channel }))).toEqual(['{"who":"ada"}']);
  expect(bot.discord.calls.every(isCallback)).toBe(true);
  await expect(bot.slash("count", {}, { channel })).rejects.toThrow(/does not show/);
  await expect(bot.slash("anywhere", { who: bot.users.ada.id }, { channel, as: bot.users.ada })).rejects.toThrow(
    /does not show/,
  );
});
