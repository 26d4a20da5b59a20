// What community bots use of the local Discord, with an unmodified discord.js as the witness.
import { once } from "node:events";
import { AuditLogEvent, PermissionFlagsBits as Bits, ChannelType, Client, Events, GatewayIntentBits } from "discord.js";
import { expect, onTestFinished, test } from "vitest";
import { startDiscord } from "../support/discord.ts";

async function logIn() {
  const local = await startDiscord();
  const { roles } = local.guild.member(local.world.bot.id);
  roles.push(local.guild.addRole("Auditor", ["ViewAuditLog"]).id);
  const intents = Object.values(GatewayIntentBits).filter((bit) => bit > 0 && bit !== GatewayIntentBits.GuildPresences);
  const client = new Client({ intents, rest: { api: local.discord.apiUrl } });
  onTestFinished(() => [client.destroy(), expect(local.discord.unsupported).toEqual([])]);
  await Promise.all([once(client, Events.ClientReady), client.login(local.discord.token)]);
  const guild = client.guilds.cache.first();
  /** Gives what discord.js made of the event, and of the call. */
  const hear = async (event, act) => {
    const heard = once(client, event);
    const result = await act();
    return Object.assign(await heard, { result });
  };
  const say = (content, user = local.users.ada) =>
    local.world.messages.create(local.channels.general, user, { content });
  const general = guild.channels.cache.get(local.channels.general.id);
  return { local, ...local.users, app: local.world.app, client, guild, general, hear, say };
}

test("threads and forum posts", async () => {
  const { local, ada, guild, general, hear } = await logIn();
  const made = await hear("threadCreate", () =>
    general.threads.create({ name: "help", type: ChannelType.PrivateThread }),
  );
  const [thread, isNew] = made;
  const mayRead = () => local.world.permissions(ada.id, local.world.channel(thread.id)).has("ViewChannel");
  expect([thread.name, isNew, mayRead()]).toEqual(["help", true, false]);
  await thread.members.add(ada.id);
  expect([mayRead(), (await thread.members.fetch()).size]).toEqual([true, 2]);
  await thread.members.remove(ada.id);
  expect(mayRead()).toBe(false);
  await thread.send(`<@${ada.id}>`);
  expect(mayRead()).toBe(true);
  expect((await hear("threadUpdate", () => thread.setArchived(true)))[1].archived).toBe(true);
  const archived = await general.threads.fetchArchived({ type: "private", fetchAll: true });
  expect([archived.threads.size, (await guild.channels.fetchActiveThreads()).threads.size]).toEqual([1, 0]);
  expect((await hear("threadUpdate", () => thread.send("back")))[1].archived).toBe(false);
  expect((await hear("threadDelete", () => thread.delete()))[0].id).toBe(thread.id);

  const message = await general.send("topic");
  expect((await message.startThread({ name: "talk" })).id).toBe(message.id);
  const forum = await guild.channels.create({
    name: "ideas",
    type: ChannelType.GuildForum,
    availableTags: [{ name: "new" }],
  });
  const appliedTags = [forum.availableTags[0].id];
  const post = await forum.threads.create({ name: "cake", message: { content: "More" }, appliedTags });
  expect([(await post.fetchStarterMessage()).content, post.appliedTags]).toEqual(["More", appliedTags]);
});

test("channels, overwrites and roles", async () => {
  const { local, ada, guild, hear } = await logIn();
  const [role] = await hear("roleCreate", () => guild.roles.create({ name: "Owls", permissions: [Bits.KickMembers] }));
  expect(
    (await hear("roleUpdate", () => role.edit({ name: "Larks", colors: { primaryColor: 255 } })))[1].hexColor,
  ).toBe("#0000ff");
  const member = await (await guild.members.fetch(ada.id)).roles.set([role]);
  const parent = await guild.channels.create({ name: "Tickets", type: ChannelType.GuildCategory });
  const permissionOverwrites = [
    { id: guild.id, deny: [Bits.ViewChannel] },
    { id: guild.client.user.id, type: 1, allow: [Bits.ViewChannel] },
  ];
  const [channel] = await hear("channelCreate", () =>
    guild.channels.create({ name: "Ticket One", parent, permissionOverwrites }),
  );
  const sees = () => channel.permissionsFor(member).has(Bits.ViewChannel);
  expect([channel.name, sees()]).toEqual(["ticket-one", false]);
  await hear("channelUpdate", () => channel.permissionOverwrites.edit(role, { ViewChannel: true }));
  expect(sees()).toBe(true);
  await hear("channelUpdate", () => channel.permissionOverwrites.delete(role));
  expect(sees()).toBe(false);
  await hear("channelUpdate", () => parent.delete());
  expect(channel.parentId).toBe(null);
  await hear("roleDelete", async () => (await guild.roles.fetch(role.id, { force: true })).delete());
  expect(local.guild.member(ada.id).roles).toEqual([]);
});

test("pins, reactions, forwards, previews and polls", async () => {
  const { local, app, ada, sam, mod, general, hear, say } = await logIn();
  const [message] = await hear("messageCreate", () => say("https://example.com"));
  const raw = local.world.messages.get(general.id, message.id);
  expect((await hear("messageUpdate", () => app.preview(raw)))[1]).toMatchObject({
    editedAt: null,
    embeds: [{ url: "https://example.com" }],
  });
  const [notice] = await hear("messageCreate", () => message.pin());
  expect([notice.type, message.pinned, (await general.messages.fetchPins()).items.length]).toEqual([6, true, 1]);
  await hear("channelPinsUpdate", () => message.unpin());
  expect((await hear("messageCreate", () => message.forward(general)))[0].messageSnapshots.first().content).toBe(
    raw.content,
  );

  for (const user of [ada, sam, mod]) await hear("messageReactionAdd", () => app.react(user, raw, "⭐"));
  const { result: own } = await hear("messageReactionAdd", () => message.react("👍"));
  const stars = message.reactions.cache.get("⭐");
  await hear("messageReactionRemove", () => stars.users.remove(sam.id));
  await hear("messageReactionRemove", () => own.users.remove());
  expect((await stars.users.fetch()).map(({ username }) => username)).toEqual(["mod", "ada"]);
  await hear("messageReactionRemoveEmoji", () => stars.remove());
  await message.react("🇦");
  await hear("messageReactionAdd", () => app.react(ada, raw, "🇧"));
  await hear("messageReactionRemoveAll", () => message.reactions.removeAll());
  expect(raw.reactions).toEqual([]);

  const answers = [{ text: "Tea" }, { text: "Coffee" }];
  const asked = await general.send({
    poll: { question: { text: "Drink?" }, answers, duration: 1, allowMultiselect: false },
  });
  const vote = (answer) => app.vote(ada, local.world.messages.get(general.id, asked.id), answer);
  const [tea] = await hear("messagePollVoteAdd", () => vote("Tea"));
  expect((await tea.voters.fetch()).first().id).toBe(ada.id);
  await hear("messagePollVoteRemove", () => vote("Coffee"));
  const { poll } = await asked.poll.end();
  expect([poll.resultsFinalized, poll.answers.map(({ voteCount }) => voteCount)]).toEqual([true, [0, 1]]);
  expect(() => vote("Tea")).toThrow("has ended");
});

test("webhooks, invites, the audit log and the list of members", async () => {
  const { local, app, mod, sam, guild, general, hear } = await logIn();
  const { result: webhook } = await hear("webhooksUpdate", () => general.createWebhook({ name: "Log" }));
  await webhook.edit({ name: "Logger", channel: local.channels["off-topic"].id });
  const thread = local.guild.addThread(local.channels["off-topic"], "side", mod);
  const sent = await webhook.send({ content: "a", threadId: thread.id });
  expect([sent.author.username, sent.channelId, (await guild.fetchWebhooks()).size]).toEqual(["Logger", thread.id, 1]);
  expect((await webhook.fetchMessage(sent.id, { threadId: thread.id })).content).toBe("a");
  await webhook.deleteMessage(sent.id, thread.id);
  await webhook.delete();
  expect([(await general.fetchWebhooks()).size, local.world.messages.in(thread.id)]).toEqual([0, []]);

  const [invite] = await hear("inviteCreate", () => general.createInvite({ maxUses: 2 }));
  await hear("guildMemberAdd", () => app.join(local.world.addUser("zoe"), local.guild, invite.code));
  expect((await general.fetchInvites(false)).first().uses).toBe(1);
  await hear("inviteDelete", () => app.join(local.world.addUser("zed"), local.guild, invite.code));
  await (await general.createInvite()).delete();
  expect((await guild.invites.fetch()).size).toBe(0);

  const [entry] = await hear("guildAuditLogEntryCreate", () => app.ban(mod, local.guild, sam, "ads"));
  const { entries } = await guild.fetchAuditLogs({ type: AuditLogEvent.MemberBanAdd });
  expect([entry.executorId, entries.size, entries.first().target.username, entries.first().reason]).toEqual([
    mod.id,
    1,
    "sam",
    "ads",
  ]);
  expect((await guild.bans.fetch()).size).toBe(1);

  for (let n = 0; n < 1500; n++)
    local.guild.members.set(`${n}`, { ...local.guild.member(mod.id), user: local.world.addUser(`u${n}`) });
  const sizes = [
    await guild.members.fetch(),
    await guild.members.fetch({ query: "z" }),
    await guild.members.list({ limit: 3 }),
  ];
  expect(sizes.map(({ size }) => size)).toEqual([1506, 2, 3]);
  await hear("guildUnavailable", () => local.guild.setAvailable(false));
  await hear("guildAvailable", () => local.guild.setAvailable(true));
  await hear("guildDelete", () => guild.leave());
});

test("each is refused where Discord refuses it, with its code", async () => {
  const { call, world, guild, users, channels, messages } = await startDiscord();
  const { general } = channels;
  const closed = (changes) => {
    const thread = guild.addThread(general, "t", users.ada);
    const said = world.messages.create(thread, world.bot, { content: "x" });
    Object.assign(thread.thread_metadata, changes);
    return { at: `/channels/${thread.id}`, said: said.id };
  };
  const [archived, locked] = [closed({ archived: true }), closed({ locked: true })];
  const deny = String(
    Bits.ManageThreads | Bits.PinMessages | Bits.ManageMessages | Bits.CreatePrivateThreads | Bits.SendPolls,
  );
  general.permission_overwrites.push({ id: world.bot.id, type: 1, allow: "0", deny });
  const theirs = world.messages.create(general, users.ada, { content: "x" }).id;
  const renamed = world.messages.create(channels["off-topic"], users.ada, { type: 4 }).id;
  const [here, there, all] = [
    `/channels/${general.id}`,
    `/channels/${channels["off-topic"].id}`,
    `/guilds/${guild.id}`,
  ];
  const forum = `/channels/${guild.addChannel("forum", { type: ChannelType.GuildForum }).id}`;
  const poll = { question: { text: "?" }, answers: [{ poll_media: { text: "a" } }] };
  const cases = [
    [undefined, "POST", `${messages}/${theirs}/threads`, { name: "one" }],
    [160004, "POST", `${messages}/${theirs}/threads`, { name: "two" }],
    [50013, "POST", `${here}/threads`, { name: "private" }],
    [50035, "POST", `${there}/threads`, { name: "x".repeat(101) }],
    [50035, "POST", `${forum}/threads`, { name: "no message" }],
    [50024, "POST", `${locked.at}/threads`, { name: "within" }],
    [50083, "PUT", `${archived.at}/thread-members/${users.sam.id}`],
    [50083, "PATCH", `${archived.at}/messages/${archived.said}`, { content: "y" }],
    [50083, "PUT", `${archived.at}/messages/${archived.said}/reactions/⭐/@me`],
    [50083, "PATCH", archived.at, { name: "y" }],
    [160005, "POST", `${locked.at}/messages`, { content: "y" }],
    [50013, "PATCH", locked.at, { locked: false }],
    [50013, "DELETE", locked.at],
    [50013, "PUT", `${messages}/pins/${theirs}`],
    [50013, "DELETE", `${messages}/${theirs}/reactions`],
    [50013, "DELETE", `${messages}/${theirs}/reactions/⭐/${users.ada.id}`],
    [50013, "POST", messages, { poll }],
    [520006, "POST", `${archived.at}/polls/${archived.said}/expire`],
    [50021, "DELETE", `${there}/messages/${renamed}`],
    [50021, "PUT", `${there}/messages/pins/${renamed}`],
    [50013, "PUT", `${there}/permissions/${guild.id}`, { type: 0, allow: String(Bits.ManageGuild) }],
    [10009, "DELETE", `${there}/permissions/${users.ada.id}`],
    [50013, "POST", `${all}/roles`, { permissions: String(Bits.Administrator) }],
    [50013, "PATCH", `${all}/roles/${guild.addRole("Above").id}`, { name: "Below" }],
    [50028, "DELETE", `${all}/roles/${guild.id}`],
    [50013, "PATCH", `${all}/members/${users.ada.id}`, { roles: [guild.addRole("Top").id] }],
    [50035, "POST", `${all}/channels`, { name: "x", parent_id: general.id }],
    [50035, "POST", `${there}/webhooks`, { name: "Clyde" }],
    [10015, "DELETE", "/webhooks/123456789012345678"],
    [10006, "DELETE", "/invites/nothing"],
  ];
  const got = [];
  for (const [, ...request] of cases)
    got.push([(await (await call(...request)).json().catch(() => ({}))).code, ...request]);
  expect(got).toEqual(cases);
});
