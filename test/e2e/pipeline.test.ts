import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MINUTE, startBot } from "../support/bot.ts";

describe("by default", () => {
  let bot;
  beforeAll(async () => {
    bot = await startBot("language", { failOnError: false, shared: true });
  });
  afterAll(() => bot.stop());

  test.each([
    ["!GROUP i D extra", ["!|D|group inner deep|language"]],
    ["!group inner nothing", ["!|inner|group inner|language"]],
    ["!group nothing", ["Add one of these: `inner`.\nUsage: `!group <subcommand>`"]],
    ["!first 3", ["first 3 for first"]],
    ["!first + 1 2", ["first 7 for add", "3"]],
    ["!add 1 2 3 4", ["That is more than I expected, from `3 4` on.\nUsage: `!add <a> <b>`"]],
    ["!off add 1 2", ["That command is turned off."]],
    ["!secret", ["ok"]],
    ["!invoke", ["3"]],
    ["!addd 1 2", []],
    ["!add 1 events", ["COMMAND_START add", "COMMAND_ERROR add bad-argument", expect.stringContaining("Usage")]],
    ["!secret events", ["COMMAND_START secret", "ok", "COMMAND_COMPLETE secret"]],
    ["!outer leaf throw caught by command, caught by bot", ["command caught boom"]],
    ["!outer leaf throw caught by parent, caught by extension", ["parent caught boom"]],
    ["!outer leaf throw caught by extension, caught by bot", ["extension caught boom"]],
    ["!outer leaf throw caught by bot", ["bot caught boom"]],
    ["!outer leaf trace deny extension check", ["bot check", "extension check", "You can't use that command here."]],
  ])("%s", async (text, expected) => expect(await bot.say(text)).toEqual(expected));

  test("checks and hooks run from the outside in, and after hooks back out, also on failure", async () => {
    const levels = ["bot", "extension", "parent", "command"];
    const inward = ["check", "before"].flatMap((phase) => levels.map((level) => `${level} ${phase}`));
    const outward = (suffix) => levels.toReversed().map((level) => `${level} after${suffix}`);
    expect(await bot.say("!outer leaf trace")).toEqual([...inward, "run", ...outward("")]);
    expect(await bot.say("!outer leaf trace throw")).toEqual([
      ...inward,
      ...outward(" failed"),
      "Something went wrong on my side. It has been logged.",
    ]);
  });

  test("a reply can have files and builders' embeds, and be edited and deleted", async () => {
    const channel = bot.guild.addChannel("rich");
    await bot.say("!rich", { channel });
    const sent = bot.sent(channel);
    expect(sent).toMatchObject([
      { content: "edited", embeds: [{ title: "Report" }], attachments: [{ filename: "a.txt" }] },
    ]);
    expect(new TextDecoder().decode(bot.world.messages.files.get(sent[0].attachments[0].id).data)).toBe("abc");
  });

  test("an edit runs nothing, and costs nothing", async () => {
    const message = bot.post("hello");
    await bot.idle();
    const { requests } = await bot.counters();
    expect(await bot.during(() => bot.world.messages.edit(message, { content: "!add 1 2" }))).toEqual([]);
    expect((await bot.counters()).requests).toBe(requests);
  });
});

test("near names are suggested, but none that is hidden or that the user may not run", async () => {
  const bot = await startBot("language", { env: { FORGIVING: "yes" } });
  const as = bot.users.ada;
  expect(await bot.say("!invok", { as })).toEqual(["Did you mean `!invoke`?"]);
  for (const text of ["!secrett", "!is-isownr", "!nothinglikeit", "!!!"])
    expect(await bot.say(text, { as })).toEqual([]);
  expect(await bot.say("!is-isownr")).toEqual(["Did you mean `!is-isOwner`?"]);
});

test("an edited command runs once for each text, and only while the message is new", async () => {
  const bot = await startBot("language", { env: { FORGIVING: "yes" } });
  const { messages } = bot.world;
  const message = bot.post("!add 1 2");
  await bot.during(() => messages.announce("MESSAGE_UPDATE", message));
  await bot.during(() => messages.edit(message, { content: "!add 2 2" }));
  await bot.during(() => messages.announce("MESSAGE_UPDATE", message));
  await bot.skip(6 * MINUTE);
  await bot.during(() => messages.edit(message, { content: "!add 3 2" }));
  expect(bot.said()).toEqual(["3", "4"]);
});
