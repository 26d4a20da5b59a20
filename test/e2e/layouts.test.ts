import { expect, test } from "vitest";
import { isMessage, startBot } from "../support/bot.ts";

const like = (text) => expect.stringContaining(text);

test("a layout is shown by confirm, the paginator and help, with all that it was given", async () => {
  const bot = await startBot("layouts");
  expect([await bot.say("!help"), await bot.say("!sure")]).toEqual([["Help"], ["Hey\nSure?"]]);
  expect([(await bot.click("Why")).said, (await bot.click("Yes")).said]).toEqual([["Because"], ["Hey\nSure?", "true"]]);
  const pages = await bot.say("!pages");
  for (const label of ["edgecog:next", "edgecog:next", "edgecog:first"]) pages.push(...(await bot.click(label)).said);
  await bot.skip("11m");
  expect([...pages, bot.said().at(-1)]).toEqual(["One", "Two", "Three", "One", "One"]);
});

test("an edit or an update turns text into a layout, replaces files, and says what it cannot do", async () => {
  const bot = await startBot("layouts");
  const last = () => bot.sent().at(-1);
  for (const act of [() => bot.say("!edit layout"), () => bot.slash("edit", { first: "layout" })]) {
    await act();
    expect([bot.said().at(-1), last().embeds]).toEqual(["Boxed", []]);
  }
  await bot.say("!edit file file");
  expect(last().attachments).toHaveLength(1);
  const refusals = [];
  for (const edits of ["layout text", "long", "embeds", "mixed", "emoji"])
    refusals.push((await bot.say(`!edit ${edits}`))[1]);
  expect(refusals).toEqual([
    like("cannot turn a layout"),
    like("LimitError"),
    like("LimitError"),
    like("no embed"),
    undefined,
  ]);

  await bot.say("!panel");
  for (const label of ["file", "file"]) await bot.click(label);
  expect(last().attachments).toHaveLength(1);
  expect([(await bot.click("layout")).said, (await bot.click("Back")).said]).toEqual([
    ["Boxed"],
    [like("cannot turn a layout")],
  ]);
});

test("what Discord calls optional may be missing, and its quirks are met", async () => {
  const bot = await startBot("layouts");
  const { guild, users, channels, world } = bot;
  const create = world.emit.bind(world);
  const withoutOptional = {
    INTERACTION_CREATE: (data) => ({ ...data, channel: undefined }),
    MESSAGE_CREATE: (data) => ({ ...data, mentions: data.mentions.map(({ member: _, ...user }) => user) }),
  };
  world.emit = (name, type, data) => create(name, type, withoutOptional[type]?.(data) ?? data);
  bot.discord.setInteractionsUrl(undefined);
  await bot.slash("late");
  expect(await bot.skip("20m")).toEqual(["Late"]);
  expect(bot.calls.findLast(isMessage("Late")).path).toBe(`/channels/${channels.general.id}/messages`);
  for (const prefix of ["!", "❤", "❤\uFE0F", "☀ ", "☀\uFE0F "])
    expect(await bot.say(`${prefix}who <@${users.ada.id}>`)).toEqual(["ada"]);
  expect((await bot.slash("pick", { n: "" }, { focused: "n" })).choices).toEqual([{ name: "7", value: 7 }]);

  const [older, newer] = ["Older", "Newer"].map((name) => guild.addRole(name, [], { position: 9 }));
  guild.editRole(older.id, { hoist: true });
  guild.editMember(users.owner.id, { roles: [newer.id, older.id] });
  await bot.say("!roles");
  guild.editRole(older.id, { hoist: false });
  expect(await bot.say("!roles")).toEqual(["Older,Newer,Older,Newer"]);

  bot.fail(isMessage("Welcome"), { status: 403, code: 40058, times: 2 });
  expect(await bot.during(() => guild.addThread(channels.general, "Post", users.ada))).toMatchObject([
    { content: "Welcome" },
  ]);
});

test("a READY with the sequence number 0 is taken", async () => {
  const before = ({ discord: { gateway } }) => {
    const add = gateway.sessions.set.bind(gateway.sessions);
    gateway.sessions.set = (id, session) => add(id, Object.assign(session, { sequence: -1 }));
  };
  const bot = await startBot("layouts", { before });
  expect(await bot.say(`<@${bot.self.id}> who ada`)).toEqual(["ada"]);
});

test("where only a user has installed the bot, the interaction answers, and the rest is refused truly", async () => {
  const bot = await startBot("layouts", { failOnError: false });
  const { ada } = bot.users;
  const guild = bot.world.addForeignGuild("Foreign", (made) => [made.addChannel("elsewhere"), made.addMember(ada)]);
  const where = { as: ada, channel: [...guild.channels.values()][0] };
  const refusal = "That works only in a server that I am a member of.";
  expect((await bot.slash("visit", {}, where)).said).toEqual(["ada elsewhere true", refusal]);
  expect((await bot.slash("guarded", {}, where)).said).toEqual([refusal]);
});
