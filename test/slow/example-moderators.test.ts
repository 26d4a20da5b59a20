// The example bot as a moderator meets it: with hidden channels, channels and roles that are gone, and Discord's notices.
import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { DAY, startBot } from "../support/bot.ts";

const VIEW = String(1 << 10);
const [PRIVATE_THREAD, RENAMED, AUTOMOD] = [12, 4, 24];

async function start(...lines) {
  const bot = await startBot();
  for (const line of lines) await bot.say(line);
  const { guild } = bot;
  /** Adds a channel that only the bot and these roles can see. */
  const addHidden = (name, ...roles) =>
    guild.addChannel(name, {
      permission_overwrites: [
        { id: guild.id, type: 0, allow: "0", deny: VIEW },
        { id: bot.self.id, type: 1, allow: VIEW, deny: "0" },
        ...roles.map(({ id }) => ({ id, type: 0, allow: VIEW, deny: "0" })),
      ],
    });
  return { bot, guild, addHidden, board: bot.channels["off-topic"], moderators: guild.raw.roles[1] };
}

test("the starboard shows nothing that its source hides", async () => {
  const { bot, guild, addHidden, board, moderators } = await start("!enable starboard", "!starboard off-topic 1");
  const { owner } = bot.users;
  const star = async (channel, more = {}) => {
    const message = bot.post("gem", { channel, ...more });
    await bot.react("⭐", { message, channel });
    return message;
  };
  const [adult, staff] = [guild.addChannel("adult", { nsfw: true }), addHidden("staff", moderators)];
  const denial = { id: guild.addRole("Minors").id, type: 0, allow: "0", deny: VIEW };
  const ticket = guild.addThread(bot.channels.general, "ticket", bot.self, PRIVATE_THREAD);
  const hidden = [adult, guild.addThread(adult, "more", owner), staff, ticket];
  for (const channel of [...hidden, guild.addChannel("bar", { permission_overwrites: [denial] })]) await star(channel);
  await star(bot.channels.general, { type: AUTOMOD });
  expect(bot.sent(board)).toEqual([]);

  const url = "https://example.com/end";
  const picture = { id: "1", filename: "SPOILER_end.png", content_type: "image/png", size: 9, url, proxy_url: url };
  const message = await star(bot.channels.general, { attachments: [picture] });
  expect(bot.sent(board).map(({ embeds }) => [embeds[0].description, embeds[0].image])).toEqual([["gem", undefined]]);
  await bot.delete(message);
  expect(bot.sent(board)).toEqual([]);

  const staffBoard = addHidden("staff-board", moderators);
  await bot.say(`!starboard <#${staffBoard.id}> 1`);
  await star(staff);
  expect(bot.sent(staffBoard)).toHaveLength(1);
});

test("the log and the list of feeds keep a hidden channel's text, and the log passes over notices", async () => {
  const { bot, guild, addHidden, moderators } = await start("!enable log");
  const [log, staff, admins] = [addHidden("log", moderators), addHidden("staff", moderators), addHidden("admins")];
  await bot.say(`!log <#${log.id}>`);
  const jail = { id: guild.addRole("Jailed").id, type: 0, allow: "0", deny: VIEW };
  for (const channel of [guild.addChannel("all", { permission_overwrites: [jail] }), staff, admins]) {
    const message = bot.post(`for ${channel.name}`, { channel });
    await bot.edit(message, `still for ${channel.name}`);
    await bot.delete(message);
  }
  await bot.delete(bot.post("", { type: AUTOMOD }));
  expect(bot.said(log).map((text) => /for \w+|not shown/.exec(text)?.[0])).toEqual([
    ...["for all", "for all"],
    ...["for staff", "for staff"],
    ...["not shown", "not shown"],
  ]);

  bot.serve("https://example.com/", () => new Response("<rss><channel><title>Plans</title></channel></rss>"));
  await bot.say(`!feed add https://example.com/feed <#${staff.id}>`);
  expect(await bot.say("!feed list", { as: bot.users.mod })).toEqual([expect.stringContaining("Plans")]);
  expect(await bot.say("!feed list", { as: bot.users.ada })).toEqual(["This server has no feeds."]);
});

test("what posts in a channel stops trying when the channel is deleted", async () => {
  const setUp = ["!enable log", "!log off-topic", "!enable starboard", "!starboard off-topic 1"];
  const { bot, guild, board } = await start(...setUp, "!welcome off-topic Hello");
  const { said } = await bot.slash("github on", { channel: board });
  const [, route, secret] = /`(.+?)`.*`(.+?)`/.exec(said[0]);
  const body = JSON.stringify({ ref: "refs/heads/main" });
  const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
  const triesFor = async (name) => {
    const before = bot.calls.length;
    await bot.during(() => guild.addMember(bot.addUser(name)));
    await bot.react("⭐", { message: bot.post("gem") });
    const headers = { "x-hub-signature-256": signature, "x-github-event": "push", "x-github-delivery": name };
    await bot.during(() => bot.fetch(route, { method: "POST", headers, body }));
    return bot.calls.slice(before).filter(({ path }) => path.includes(board.id));
  };
  bot.fail(/^POST .*messages/, { status: 403, code: 50013, times: 4 });
  await triesFor("refused");
  await bot.during(() => guild.deleteChannel(board.id));
  expect((await triesFor("first")).filter(({ method }) => method === "POST")).toHaveLength(4);
  expect(await triesFor("second")).toEqual([]);
  expect(bot.said(bot.dm(bot.users.owner))).toEqual([]);
});

test("a notice earns no XP and is not filtered, and a level brings each reward up to it", async () => {
  const { bot, guild } = await start("!enable levels", "!enable filter", "!filter add turnip");
  const { ada } = bot.users;
  await bot.during(() => [AUTOMOD, RENAMED].map((type) => bot.post("turnip", { as: ada, type })));
  expect(bot.messages().filter(({ content }) => content === "turnip")).toHaveLength(2);
  expect(await bot.say("!rank ada")).toEqual(["ada has no XP yet."]);

  const [early, gone] = ["Early", "Gone"].map((name) => guild.addRole(name, [], { position: 1 }));
  for (let minute = 0; minute < 8; minute++) {
    if (minute === 7) {
      for (const line of ["!levels reward 1 Early", "!levels reward 2 Gone"]) await bot.say(line);
      guild.deleteRole(gone.id);
    }
    await bot.say("hello", { as: ada });
    await bot.skip("61s");
  }
  expect(guild.members.get(ada.id).roles).toEqual([early.id]);
  guild.addRole("Top");
  expect(await bot.say("!levels reward 3 Top")).toEqual([expect.stringContaining("above mine")]);
});

test("a ticket that was archived for being quiet is opened again, and a closed one is not", async () => {
  const { bot, guild } = await start("!enable tickets", "!tickets");
  const open = async () =>
    (await bot.click("Open a ticket", { as: bot.users.ada })).said.find((text) => /<#/.test(text));
  const first = await open();
  const channel = [...guild.channels.values()].at(-1);
  guild.editChannel(channel.id, { thread_metadata: { ...channel.thread_metadata, archived: true } });
  expect(await open()).toBe(first);
  await bot.click("Close", { as: bot.users.ada, channel });
  const second = await open();
  expect(second).not.toBe(first);
  guild.deleteChannel([...guild.channels.keys()].at(-1));
  expect([first, second]).not.toContain(await open());
});

test("a timer lifts only its own ban, and the warnings of someone who has left can be read", async () => {
  const { bot, guild } = await start("!warn ada spam", "!tempban ada 1d", "!tempban sam 1d", "!tempban mod 1d");
  const { ada, sam } = bot.users;
  const banByHand = (user) => [guild.unban(user.id), guild.ban(user, "For good")];
  await bot.during(() => banByHand(ada));
  await bot.loseSession(() => banByHand(sam));
  await bot.skip(2 * DAY);
  expect([...guild.bans.keys()]).toEqual([ada.id, sam.id]);
  expect(await bot.say(`!warnings ${ada.id}`)).toEqual([expect.stringContaining("ada has 1 warning")]);
});

test("a reaction role ends with its message or its role, and purge keeps the alerts about a member", async () => {
  const { bot, guild } = await start("!enable reaction-roles");
  const roles = ["Owls", "Larks"].map((name) => guild.addRole(name, [], { position: 1 }));
  const messages = roles.map(() => bot.post("Pick"));
  for (const [n, { id }] of messages.entries()) await bot.say(`!reactionrole add ${id} ❤ ${roles[n].name}`);
  await bot.delete(messages[0]);
  await bot.during(() => guild.deleteRole(roles[1].id));
  expect(await bot.sql("SELECT value FROM edgecog_values WHERE store LIKE '%offers'")).toEqual([{ value: "[]" }]);

  for (const type of [0, AUTOMOD]) bot.post("spam", { as: bot.users.ada, type });
  expect(await bot.say("!purge 5 ada")).toEqual(["Deleted 1 message."]);
});
