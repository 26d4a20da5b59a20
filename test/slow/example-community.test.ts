// The example bot's features that react to events, tested as an author would: with the test kit's public methods alone.
import { describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";

// Each of these three runs a crowd's worth of actions in some trouble.
const atOnce = (bot, act) => bot.during(act);

function withDiscordSlow(bot, act) {
  bot.latency(600);
  return bot.during(act).finally(() => bot.latency(0));
}

async function acrossCrash(bot, act) {
  const held = bot.hold((call) => call.method !== "GET" && !call.path.endsWith("/callback"), "after");
  const done = bot.during(act);
  await held.reached;
  await bot.restart();
  return done;
}

async function start(...lines) {
  const bot = await startBot(undefined, { replay: "always" });
  const role = bot.guild.addRole("Owls", [], { position: 1 });
  for (const line of lines) await bot.say(line);
  const crowd = Array.from({ length: 8 }, (_, n) => bot.guild.addMember(bot.addUser(`user${n}`)).user);
  await bot.idle();
  return { bot, role, crowd, board: bot.channels["off-topic"], rolesOf: ({ id }) => bot.guild.members.get(id).roles };
}

test("with none of them on, chatter, edits, deletes and reactions cost no request", async () => {
  const { bot } = await start();
  await bot.usage();
  const message = bot.post("hello");
  await bot.react("⭐", { message });
  await bot.edit(message, "bye");
  await bot.delete(message);
  expect(await bot.usage()).toEqual({ workerRequests: 0, objectRequests: 0, rowsWritten: 0, rowsRead: 0 });
});

function testFeatures(trouble) {
  test("levels give XP once a minute, and a role", async () => {
    const { bot, role, crowd, rolesOf } = await start("!enable levels", "!levels reward 1 Owls");
    await bot.during(() => crowd.map((as) => bot.post("first", { as })));
    await bot.skip("61s");
    const sent = await trouble(bot, () => {
      for (let n = 0; n < 20; n++) for (const as of crowd.slice(1)) bot.post("again", { as });
    });
    expect([sent.length, crowd.map(rolesOf)]).toEqual([7, [[], ...Array(7).fill([role.id])]]);
    const as = crowd[1];
    expect(await bot.say("!rank user2", { as })).toEqual(["user2 is at level 1 with 20 XP, in place 2."]);
    const [top] = await bot.say("!levels", { as });
    expect(top.match(/\d+ XP/g)).toEqual([...Array(7).fill("20 XP"), "10 XP", "10 XP"]);
  });

  test("the starboard has one post, with the true count", async () => {
    const { bot, crowd, board } = await start("!enable starboard", "!starboard off-topic 2");
    const message = bot.post("a **gem** @everyone", { as: bot.users.ada });
    await trouble(bot, () =>
      Promise.all([
        ...["👍", "⭐"].flatMap((emoji) =>
          crowd.slice(0, emoji === "⭐" ? 4 : 8).map((as) => bot.react(emoji, { message, as })),
        ),
        bot.unreact("⭐", { message, as: crowd[0] }),
      ]),
    );
    expect(bot.sent(board)).toMatchObject([
      { content: expect.stringMatching(/^⭐ 3 /), embeds: [{ description: message.content }] },
    ]);
  });

  test("the log has each change once, with what was there before", async () => {
    const { bot, crowd, board } = await start("!enable log", "!log off-topic");
    const messages = crowd.slice(0, 3).map((as) => bot.post(`${as.username} old`, { as }));
    await bot.idle();
    await trouble(bot, () =>
      Promise.all(messages.flatMap((message) => [bot.edit(message, "new"), bot.delete(message)])),
    );
    for (const { id, username } of crowd.slice(0, 3))
      expect(bot.said(board).filter((text) => text.includes(id))).toEqual([
        expect.stringContaining("joined"),
        expect.stringMatching(new RegExp(`edited.*${username} old.*new`, "s")),
        expect.stringMatching(/deleted.*new/s),
      ]);
  });

  test("the filter deletes each message with a word, and its command does not run", async () => {
    const { bot, crowd } = await start("!enable filter", "!filter add turnip");
    await trouble(bot, () => crowd.forEach((as, n) => void bot.post(n % 2 ? "!echo TÚR\u200bNIP" : "turnips", { as })));
    expect(
      bot
        .messages()
        .filter(({ content }) => /nip/i.test(content))
        .map(({ content }) => content),
    ).toEqual(["!filter add turnip", ...Array(4).fill("turnips")]);
  });

  test("reaction roles end as the reactions do", async () => {
    const { bot, role, crowd, rolesOf } = await start("!enable reaction-roles");
    const message = bot.post("Pick");
    await bot.say(`!reactionrole add ${message.id} ❤ Owls`);
    const some = crowd.slice(0, 3);
    await trouble(bot, () =>
      Promise.all([
        ...some.map((as) => bot.react("❤️", { message, as })),
        bot.unreact("❤️", { message, as: some[0] }),
        bot.react("👍", { message, as: some[0] }),
      ]),
    );
    expect(some.map(rolesOf)).toEqual([[], [role.id], [role.id]]);
    expect(rolesOf(bot.self)).not.toContain(role.id);
  });

  test("two clicks open one ticket", async () => {
    const { bot, crowd } = await start("!enable tickets", "!tickets");
    const clicks = [crowd[0], crowd[0], crowd[1]].map((as) => () => bot.click("Open a ticket", { as }));
    // Discord cannot say whether a thread was made in a crash, so that click's user is told, and clicks again.
    await trouble(bot, () => Promise.all(clicks.map((click) => click()))).catch((error) =>
      expect(error.message).toContain("cut off"),
    );
    for (const click of clicks.slice(1)) await click();
    expect([...bot.guild.threadMembers.values()].map((ids) => [...ids].at(-1)).sort()).toEqual([
      crowd[0].id,
      crowd[1].id,
    ]);
  });
}

describe("at once", () => testFeatures(atOnce));
describe("with Discord slow", SIMULATED, () => testFeatures(withDiscordSlow));
describe("across a crash", SIMULATED, () => testFeatures(acrossCrash));

test("a starboard post that was deleted comes back once, and the board's own are not starred", async () => {
  const { bot, crowd, board } = await start("!enable starboard", "!starboard off-topic 1");
  const message = bot.post("gem");
  const [post] = await bot.react("⭐", { message });
  expect(await bot.react("⭐", { message: post })).toEqual([]);
  await bot.delete(post, { as: bot.users.mod });
  await Promise.all(crowd.slice(0, 2).map((as) => bot.react("⭐", { message, as })));
  expect(bot.said(board)).toEqual([expect.stringMatching(/^⭐ 3 /)]);
});

test("the log is silent on previews, pins and its own messages, and tells of members", async () => {
  const { bot, role, board } = await start("!enable log", "!log off-topic");
  const { ada, mod } = bot.users;
  const message = bot.post("https://example.com");
  expect([
    await bot.preview(message),
    await bot.pin(message),
    await bot.delete(bot.sent(board)[0], { as: mod }),
  ]).toEqual([[], [], []]);
  expect(await bot.during(() => bot.guild.editMember(ada.id, { nick: "*Ada*", roles: [role.id] }))).toMatchObject([
    { content: `<@${ada.id}>: nickname none → \\*Ada\\*; given <@&${role.id}>`, mentions: [], mention_roles: [] },
  ]);
  expect(await bot.ban(ada)).toMatchObject([{ content: expect.stringMatching(/left.*<@&/) }]);
  expect(await bot.delete([bot.post("one"), bot.post("two")])).toMatchObject([
    { content: expect.stringMatching(/2 messages.*one.*two/s) },
  ]);
});

test("the filter catches edits and forwards, and lets a moderator take a word off its list", async () => {
  const { bot } = await start("!enable filter", "!filter add turnip", "!filter add swede");
  const { ada, mod } = bot.users;
  const [edited, theirs] = [bot.post("fine", { as: ada }), bot.post("a swede", { as: mod })];
  await bot.edit(edited, "a turnip");
  await bot.forward(theirs, { as: ada });
  expect(bot.messages().filter(({ author }) => author.id === ada.id)).toEqual([]);
  expect(await bot.say("!filter remove Turnip", { as: mod })).toEqual(["The filter has 1 word."]);
  expect(await bot.say("!echo turnip", { as: ada })).toEqual(["turnip"]);
});

test("nobody hands out a role that is not below their own, and a ticket is closed", async () => {
  const { bot } = await start("!enable levels", "!enable tickets", "!tickets");
  const { ada } = bot.users;
  bot.guild.editMember(ada.id, { roles: [bot.guild.addRole("Low", ["ManageRoles"], { position: 1 }).id] });
  expect(await bot.say("!levels reward 1 Moderators", { as: ada })).toEqual([
    expect.stringContaining("below your own"),
  ]);
  await bot.click("Open a ticket", { as: ada });
  const channel = [...bot.guild.channels.values()].at(-1);
  await bot.click("Close", { as: ada, channel });
  expect(channel.thread_metadata).toMatchObject({ archived: true, locked: true });
});
