import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { renderMessage } from "../../src/dev/console/render.ts";
import { flatten } from "../../src/dev/discord/index.ts";
import { SIMULATED, startBot } from "../support/bot.ts";

/** Asks, turns every page, and gives the text of all of them. */
async function read(bot, text, options) {
  const [{ id, channel_id }] = await bot.ask(text, options);
  const message = bot.world.messages.get(channel_id, id);
  const pages = [renderMessage(bot.world, { ...message, components: [] })];
  while (flatten(message.components).some(({ label, disabled }) => label === "Next" && !disabled)) {
    await bot.click("Next", options);
    pages.push(renderMessage(bot.world, { ...message, components: [] }));
  }
  return pages.join("\n").replace(/^\| ?/gm, "");
}

describe("the example bot's help", () => {
  let bot;
  beforeAll(async () => {
    bot = await startBot(undefined, { shared: true });
  });
  afterAll(() => bot.stop());

  test("shows a command's signature, arguments, aliases and examples", async () => {
    expect((await read(bot, "!help b")).split("\n").filter(Boolean)).toEqual([
      "!ban <members…> [days=0] [reason…]",
      "Ban members.",
      "**Arguments**",
      "`members` Who to ban",
      "`days` Days of their messages to delete",
      "`reason` Why, for the audit log",
      "**Aliases**",
      "`b`",
      "**Examples**",
      "`!ban @ada @sam 1 spam`",
    ]);
  });

  test("shows a cooldown without charging it, an extension, and a group", async () => {
    expect(await read(bot, "!help !daily")).toContain("`1 in 1d, for each member`");
    expect((await bot.say("!daily"))[0]).toMatch(/^You collected/);
    expect(await read(bot, "!help Economy")).toMatch(/^economy\nCollect coins.*`!pay <member> <amount>`/s);
    expect(await read(bot, "!help prefix")).toContain("**Subcommands**\n`!prefix set <prefix>`");
  });

  test("leaves out what the asker may not run, everywhere", async () => {
    const as = bot.users.ada;
    const all = [
      await read(bot, "!help", { as }),
      await read(bot, "!help prefix", { as }),
      await read(bot, "!help purgee", { as }),
    ].join();
    expect(all).toContain("`!ping`");
    expect(all).not.toMatch(/!purge|moderation|prefix set/);
    expect(await read(bot, "!help", { as: bot.users.mod })).toContain("`!purge`");
    expect([await read(bot, "!help purge", { as }), await read(bot, "!help moderation", { as })]).toEqual([
      "I have no help on `purge`.",
      "I have no help on `moderation`.",
    ]);
    const complete = async (user) =>
      (await bot.slash("help", { topic: "p" }, { as: user, focused: "topic" })).choices.map(({ value }) => value);
    expect(await complete(as)).not.toContain("purge");
    expect(await complete(bot.users.mod)).toContain("purge");
  });

  test("suggests near names, and an unknown one pings nobody", async () => {
    expect(await bot.say("!help balanse")).toEqual(["I have no help on `balanse`. Did you mean `!balance`?"]);
    expect(await bot.ask(`!help \` @everyone <@${bot.users.ada.id}>`)).toMatchObject([
      { mention_everyone: false, mentions: [], content: expect.stringMatching(/^[^`]*`[^`]*`\.$/) },
    ]);
  });

  test("uses the prefix in use", async () => {
    expect((await bot.slash("help", { topic: "ping" })).messages).toMatchObject([{ embeds: [{ title: "/ping" }] }]);
    await bot.say("!prefix set ?");
    expect([await read(bot, "?help ping"), await read(bot, `<@${bot.world.bot.id}> help ping`)]).toEqual(
      Array(2).fill(expect.stringMatching(/^\?ping/)),
    );
  });
});

test.each(["plain", "minimal", "embed"])(
  "in the %s style, help for 300 commands is sent whole and within limits",
  async (STYLE) => {
    const bot = await startBot("help", { env: { STYLE } });
    const all = await read(bot, "!help");
    expect([new Set(all.match(/!cmd\d+x/g)).size, all.match(/END/g).length]).toEqual([300, 6]);
    const one = await read(bot, "!cmd7x");
    expect(one.match(/Sentence/g)).toHaveLength(109);
    expect(one).toContain("END");
    expect(bot.discord.calls.filter(({ status }) => status >= 400)).toEqual([]);
  },
);

test("a page turns after a deploy that changed the help", SIMULATED, async () => {
  const bot = await startBot("help", { env: { STYLE: "plain" } });
  await bot.say("!help");
  await bot.restart({ STYLE: "embed" });
  await bot.click("Next");
  expect([bot.sent()[0].content.slice(0, 3), flatten(bot.sent()[0].components)[3].label]).toEqual([
    "```",
    expect.stringMatching(/^2\//),
  ]);
});

test("each part can be replaced alone", async () => {
  const bot = await startBot("help", { env: { STYLE: "custom" } });
  expect([await bot.say("!help"), await bot.say("!man", { as: bot.users.ada })]).toEqual([
    [],
    ["Only my owner can do that."],
  ]);
  expect(await bot.ask("!manual set1")).toMatchObject([
    { content: "set1 has 100", channel_id: bot.channels["off-topic"].id },
  ]);
  expect(await bot.ask("!man manual")).toMatchObject([{ embeds: [{ title: "!MANUAL" }] }]);
  expect(await bot.say("!man cmd299xx")).toEqual(["No cmd299xx; try cmd299x"]);
  await bot.say("!man set1");
  expect((await bot.say("!man set1"))[0]).toMatch(/cooldown/);
});
