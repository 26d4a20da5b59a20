import { ChannelType } from "discord-api-types/v10";
import { afterAll, beforeAll, expect, test } from "vitest";
import { replyFields } from "../../src/dev/discord/index.ts";
import { attach } from "../../src/dev/discord/message-rules.ts";
import { startBot } from "../support/bot.ts";

let bot;
let made;
const as = () => ({ as: bot.users.ada });
const ask = async (text, options) => (await bot.say(text, { ...as(), ...options }))[0];
const REFUSED = expect.stringMatching(/^`a` should be .*, but I got/);
const link = ({ id, channel_id }) => `https://discord.com/channels/${bot.guild.id}/${channel_id}/${id}`;

function furnish({ world, guild, users, channels }) {
  const hiding = (deny) => ({
    permission_overwrites: [
      { id: guild.id, type: 0, allow: "0", deny },
      { id: world.bot.id, type: 1, allow: deny, deny: "0" },
    ],
  });
  for (const type of ["GuildVoice", "GuildStageVoice", "GuildCategory", "GuildForum"])
    guild.addChannel(type, { type: ChannelType[type] });
  for (const name of ["twin1", "twin2"]) guild.addMember(world.addUser(name), { nick: "Twin" });
  guild.addMember(world.addUser("zoe", { global_name: "Zoe\u0308" }));
  guild.addEmoji("wave");
  guild.raw.stickers.push({
    id: world.nextId(),
    name: "Cat",
    tags: "cat",
    type: 2,
    format_type: 1,
    description: null,
    available: true,
    guild_id: guild.id,
  });
  const other = world.addGuild("Other", (built) => [built.addChannel("far"), built.addMember(users.sam)]);
  made = {
    other,
    far: [...other.channels.values()][0],
    staff: guild.addChannel("staff", hiding("1024")),
    amnesia: guild.addChannel("amnesia", hiding("65536")),
    hiddenTwin: guild.addChannel("off-topic", hiding("1024")),
    open: guild.addThread(channels.general, "open thread", users.sam),
    closed: guild.addThread(channels.general, "closed", users.sam, ChannelType.PrivateThread),
    stranger: world.addUser("stranger"),
  };
  guild.threadMembers.get(made.closed.id).add(world.bot.id);
  guild.addEvent("Game night");
  guild.addEvent("Staff meeting", made.staff);
  guild.addInvite("abc123", channels.general);
}

beforeAll(async () => {
  bot = await startBot("language", { shared: true, before: furnish });
});
afterAll(() => bot.stop());

test("each of Discord's things is found by mention, id, link or name", async () => {
  const { users, guild } = bot;
  const cases = [
    [`user ${made.stranger.id}`, "stranger"],
    ["user SAM", "sam"],
    ["member Zoë", "zoe"],
    [`member ${users.mod.id}`, "mod"],
    ["role moderators", "Moderators"],
    [`role <@&${guild.raw.roles[1].id}>`, "Moderators"],
    ["channel #general", "general"],
    ['channel "open thread"', "open thread"],
    [`thread <#${made.open.id}>`, "open thread"],
    ["voiceChannel guildvoice", "GuildVoice"],
    ["stageChannel GuildStageVoice", "GuildStageVoice"],
    ["categoryChannel GuildCategory", "GuildCategory"],
    ["forumChannel GuildForum", "GuildForum"],
    ["emoji :wave:", "wave"],
    ["sticker cat", "Cat"],
    ["invite https://discord.gg/abc123", "abc123"],
    ['guild "local guild"', "Local Guild"],
    ['scheduledEvent "game night"', "Game night"],
    [`scheduledEvent https://discord.com/events/${guild.id}/${guild.scheduledEvents[0].id}`, "Game night"],
    [`member ${made.stranger.id}`, REFUSED],
    ["user 123456789012345678", REFUSED],
    ["textChannel GuildVoice", REFUSED],
    ["invite nothing", REFUSED],
    ["invite ../users/@me", REFUSED],
  ];
  const answers = [];
  for (const [text] of cases) answers.push([text, await ask(`!${text}`)]);
  expect(answers).toEqual(cases);
});

test("what the event or the cache holds costs no request", async () => {
  await ask("!role Moderators");
  await ask("!channel general");
  bot.discord.calls.length = 0;
  for (const text of [
    `!member <@${bot.users.sam.id}>`,
    "!member ada",
    "!role Moderators",
    `!channel <#${bot.channels.general.id}>`,
  ])
    await ask(text);
  expect(bot.discord.calls.map(({ method }) => method)).toEqual(Array(4).fill("POST"));
});

test("a name that fits several is an error that lists them, even in a greedy list", async () => {
  expect(await ask("!members sam twin spam")).toMatch(
    /^`twin` won't do for `a`: it fits `twin1` and `twin2`\. Use a mention/,
  );
});

test("nothing is revealed of a channel, message, event or guild that the user cannot see", async () => {
  const { staff, closed, far, amnesia, other } = made;
  const secret = (channel) => bot.post("the secret", { channel, as: bot.users.sam });
  const texts = [
    ...[staff, closed, far].flatMap((channel) => [
      `channel ${channel.id}`,
      `channel ${channel.name}`,
      `message ${link(secret(channel))}`,
    ]),
    `message ${link(secret(amnesia))}`,
    `message ${link(secret(bot.world.dm(bot.users.sam)))}`,
    'scheduledEvent "Staff meeting"',
    `guild ${other.id}`,
  ];
  for (const text of texts) expect(await ask(`!${text}`)).toEqual(REFUSED);
  expect(await ask(`!message ${link(secret(staff))}`, { channel: bot.world.dm(bot.users.ada) })).toEqual(REFUSED);
  expect([await ask("!channel off-topic"), await ask(`!clean <#${staff.id}>`)]).toEqual(["off-topic", "#unknown"]);

  expect(await ask(`!message ${link(secret(staff))}`, { as: bot.users.owner })).toBe("the secret");
  expect([
    await ask("!thread closed", { as: bot.users.sam }),
    await ask(`!guild ${other.id}`, { as: bot.users.sam }),
  ]).toEqual(["closed", "Other"]);
});

test("a message is given by id, by link, or by replying to it", async () => {
  const [first, second] = [bot.post("first"), bot.post("second")];
  const replying = replyFields(bot.world, second);
  expect([
    await ask(`!quote ${first.id} why`),
    await ask(`!quote <${link(first)}> why`, replying),
    await ask("!quote why not", replying),
  ]).toEqual(["first|why", "first|why", "second|why not"]);
  expect([await ask("!quote 123456789012345678 why", replying), await ask("!message")]).toEqual([
    REFUSED,
    expect.stringContaining("is missing"),
  ]);
});

test("attachments and stickers come from the message, and take no word", async () => {
  const attachments = ["a.png", "b.png"].map((name) =>
    attach(bot.world, { name, type: "image/png", data: new Uint8Array(1) }),
  );
  expect([
    await ask("!files two of them", { attachments }),
    await ask("!attachment x", { attachments }),
    await ask("!attachment x"),
  ]).toEqual(["two of them|a.png,b.png", "a.png", expect.stringContaining("an attached file")]);
  expect(await ask("!sticker", { sticker_items: [{ id: "123456789012345678", name: "Dog", format_type: 1 }] })).toBe(
    "Dog",
  );
});

test("clean content has names for mentions, and no way to ping", async () => {
  const text = `<@${bot.users.sam.id}> <@&${bot.guild.raw.roles[1].id}> <#${bot.channels.general.id}> @everyone <@123456789012345678>`;
  expect(await ask(`!clean ${text}`)).toBe("@sam @Moderators #general @\u200beveryone @unknown-user");
});

test("one message causes 25 lookups at most", async () => {
  const ids = Array.from({ length: 40 }, (_, n) => bot.guild.addMember(bot.world.addUser(`crowd${n}`)).user.id);
  bot.discord.calls.length = 0;
  expect(await ask(`!members ${ids.join(" ")}`)).toMatch(/more than 25 lookups/);
  expect(bot.discord.calls.filter(({ method }) => method === "GET")).toHaveLength(25);
  expect((await ask(`!members ${Array(40).fill(ids[0]).join(" ")}`)).split(",")).toHaveLength(40);
});
