import { on, once } from "node:events";
import { Client, Events, GatewayIntentBits as Intents } from "discord.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { startDiscord as start } from "../support/discord.ts";

test("an unmodified discord.js client logs in, sees the guild and answers a message", async () => {
  const { discord, world, users, channels } = await start({ rateLimits: true });
  const client = new Client({
    intents: [Intents.Guilds, Intents.GuildMessages, Intents.MessageContent],
    rest: { api: discord.apiUrl },
  });
  onTestFinished(() => client.destroy());
  client.on(Events.MessageCreate, (message) => {
    if (!message.author.bot)
      message.reply(`${message.member.displayName} may ban: ${message.member.permissions.has("BanMembers")}`);
  });
  await Promise.all([once(client, Events.ClientReady), client.login(discord.token)]);
  const guild = client.guilds.cache.first();
  expect([guild.name, guild.channels.cache.map(({ name }) => name)]).toEqual(["Local Guild", ["general", "off-topic"]]);

  world.messages.create(channels.general, users.mod, { content: "hello" });
  await expect
    .poll(() => world.messages.in(channels.general.id)[1])
    .toMatchObject({ content: "mod may ban: true", mentions: [users.mod] });

  const member = await guild.members.fetch(users.ada.id);
  await member.timeout(60_000, "naïve");
  await member.roles.add(guild.roles.cache.find(({ name }) => name === "Moderators"));
  await member.kick();
  await guild.bans.create(users.sam.id);
  expect((await guild.bans.fetch(users.sam.id)).user.username).toBe("sam");
  await guild.bans.remove(users.sam.id);
  const channel = guild.channels.cache.first();
  await channel.sendTyping();
  const sent = await channel.send({
    embeds: [{ title: "t", fields: [{ name: "n", value: "v" }] }],
    files: [{ name: "a.txt", attachment: Buffer.from("abc") }],
  });
  expect(sent.attachments.first()).toMatchObject({ name: "a.txt", size: 3 });
  expect((await channel.bulkDelete(3)).size).toBe(3);
  expect([
    (await client.application.fetch()).owner.username,
    (await client.users.fetch(users.ada.id, { force: true })).username,
  ]).toEqual(["owner", "ada"]);
  expect(discord.unsupported).toEqual([]);
});

describe("the REST API", () => {
  const button = (custom_id) => ({ type: 2, style: 1, label: "x", custom_id });
  const row = (...components) => ({ components: [{ type: 1, components }] });

  test.each([
    ["long text", { content: "x".repeat(2001) }, 50035],
    ["nothing", { content: " " }, 50006],
    ["broken JSON", "{", 50109],
    ["a long nonce", { content: "x", nonce: "n".repeat(26) }, 50035],
    ["a long embed title", { embeds: [{ title: "x".repeat(257) }] }, 50035],
    ["embeds over 6,000 together", { embeds: Array(2).fill({ description: "x".repeat(3001) }) }, 50035],
    ["eleven embeds", { embeds: Array(11).fill({ title: "x" }) }, 50035],
    ["six buttons in a row", row(...[..."abcdef"].map(button)), 50035],
    ["one custom id twice", row(button("a"), button("a")), 50035],
    ["content with Components V2", { content: "x", flags: 1 << 15, components: [{ type: 10, content: "y" }] }, 50035],
    ["mentions both parsed and listed", { content: "x", allowed_mentions: { parse: ["users"], users: ["1"] } }, 50035],
    ["a reply to nothing", { content: "x", message_reference: { message_id: "1" } }, 50035],
  ])("refuses a message with %s", async (_, body, code) => {
    const { call, messages, world, channels } = await start();
    const response = await call("POST", messages, body);
    expect([response.status, (await response.json()).code, world.messages.in(channels.general.id)]).toEqual([
      400,
      code,
      [],
    ]);
  });

  test("refuses bad tokens, unknown ids and missing permissions with Discord's codes", async () => {
    const { call, messages, world, guild, users, channels } = await start();
    const denying = (deny) =>
      `/channels/${guild.addChannel("c", { permission_overwrites: [{ id: guild.id, type: 0, allow: "0", deny }] }).id}/messages`;
    const theirs = world.messages.create(channels.general, users.ada, { content: "mine" });
    world.skipped = 15 * 86_400_000;
    const answers = await Promise.all([
      call("GET", "/users/@me", undefined, "wrong"),
      call("GET", "/channels/123456789012345678"),
      call("GET", "/guilds/123456789012345678"),
      call("GET", `${messages}/123456789012345678`),
      call("GET", `/guilds/${guild.id}/members/${world.addUser("stranger").id}`),
      call("POST", denying("1024"), { content: "x" }),
      call("POST", denying("2048"), { content: "x" }),
      call("PUT", `/guilds/${guild.id}/bans/${users.owner.id}`),
      call("PATCH", `${messages}/${theirs.id}`, { content: "x" }),
      call("POST", `${messages}/bulk-delete`, { messages: [theirs.id, world.messages.nextId()] }),
    ]);
    expect(await Promise.all(answers.map(async (answer) => `${answer.status} ${(await answer.json()).code}`))).toEqual([
      "401 0",
      "404 10003",
      "404 10004",
      "404 10008",
      "404 10007",
      "403 50001",
      "403 50013",
      "403 50013",
      "403 50005",
      "400 50034",
    ]);
  });

  test("fails loudly on what it lacks", async () => {
    const { call, discord, messages } = await start();
    expect([
      (await call("GET", "/voice/regions")).status,
      (await call("POST", messages, { sticker_ids: ["1"] })).status,
    ]).toEqual([418, 418]);
    expect(discord.unsupported).toEqual(["GET /voice/regions", "stickers in messages"]);
  });

  test("repeats a message for a nonce only if that is enforced, and only for a while", async () => {
    const { call, messages, world } = await start();
    const send = async (enforce_nonce) =>
      (await (await call("POST", messages, { content: "x", nonce: "n", enforce_nonce })).json()).id;
    const ids = [await send(false), await send(false), await send(true)];
    world.skipped = 600_000;
    ids.push(await send(true));
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 1, 3]);
  });

  test("limits each channel and the whole bot, with headers", async () => {
    const { call, messages, world, guild } = await start({ rateLimits: true });
    const frozen = Date.now();
    world.now = () => frozen;
    const answers = [];
    for (let n = 0; n < 6; n++) answers.push(await call("POST", messages, { content: "x" }));
    expect(answers.map(({ status, headers }) => `${status} ${headers.get("x-ratelimit-remaining")}`)).toEqual([
      "200 4",
      "200 3",
      "200 2",
      "200 1",
      "200 0",
      "429 0",
    ]);
    expect([answers[5].headers.get("retry-after"), await answers[5].json()]).toMatchObject([
      "5",
      { retry_after: 5, global: false },
    ]);
    const crowd = await Promise.all(
      Array.from({ length: 50 }, () => call("GET", `/channels/${guild.addChannel("c").id}`)),
    );
    expect(crowd.filter(({ headers }) => headers.has("x-ratelimit-global"))).toHaveLength(6);
  });
});

describe("interactions", () => {
  const option = (name, more) => ({ name, description: "d", type: 3, ...more });
  const slash = (name, more) => ({ name, description: "d", ...more });
  const outcome = async (answer) => `${answer.status} ${answer.ok ? "" : (await answer.json()).code}`.trim();

  test.each([
    ["a capital letter", [slash("Ping")], 50035],
    ["no description", [{ name: "ping" }], 50035],
    ["one name twice", [slash("a"), slash("a")], 50035],
    [
      "a required option after an optional one",
      [slash("a", { options: [option("x"), option("y", { required: true })] })],
      50035,
    ],
    ["a subcommand beside an option", [slash("a", { options: [option("x"), option("y", { type: 1 })] })], 50035],
    [
      "a group in a group",
      [slash("a", { options: [option("x", { type: 2, options: [option("y", { type: 2 })] })] })],
      50035,
    ],
    ["101 commands", Array.from({ length: 101 }, (_, n) => slash(`c${n}`)), 30032],
  ])("registration refuses %s", async (_, body, code) => {
    const { call, world } = await start();
    expect(await outcome(await call("PUT", `/applications/${world.application.id}/commands`, body))).toBe(
      `400 ${code}`,
    );
  });

  test("are acknowledged once, within three seconds, and their token lasts 15 minutes", async () => {
    const { call, discord, world, users, channels } = await start();
    discord.interactions.commands.overwrite([slash("ping")]);
    const use = async () =>
      (await discord.interactions.slash({ user: users.ada, channel: channels.general }, "ping")).interaction;
    const [first, second] = [await use(), await use()];
    const respond = ({ id, token }, type) =>
      call("POST", `/interactions/${id}/${token}/callback`, { type }).then(outcome);
    const followUp = ({ token }) =>
      call("POST", `/webhooks/${world.application.id}/${token}`, { content: "x" }).then(outcome);
    expect([await followUp(first), await respond(first, 6), await respond(first, 5), await respond(first, 5)]).toEqual([
      "404 10015",
      "400 50035",
      "204",
      "400 40060",
    ]);
    world.skipped = 3100;
    expect([await respond(second, 5), await followUp(first)]).toEqual(["404 10062", "200"]);
    world.skipped = 901_000;
    expect(await followUp(first)).toBe("401 50027");
  });

  test("are understood and answered by an unmodified discord.js client", async () => {
    const { discord, users, channels } = await start();
    const client = new Client({ intents: [Intents.Guilds], rest: { api: discord.apiUrl } });
    onTestFinished(() => client.destroy());
    await Promise.all([once(client, Events.ClientReady), client.login(discord.token)]);
    await client.application.commands.set([slash("hug", { options: [option("who", { type: 6 })] })]);
    const heard = once(client, Events.InteractionCreate);
    const exchange = await discord.interactions.slash({ user: users.ada, channel: channels.general }, "hug", {
      who: users.sam.id,
    });
    const [interaction] = await heard;
    await interaction.deferReply();
    await interaction.editReply(
      `${interaction.user.username} hugs ${interaction.options.getMember("who").displayName}`,
    );
    expect(exchange.messages).toMatchObject([{ content: "ada hugs sam" }]);
  });
});

describe("the gateway", () => {
  async function connect(discord, version = 10) {
    const socket = new WebSocket(`${discord.gateway.url}?v=${version}&encoding=json`);
    const frames = on(socket, "message");
    const closed = once(socket, "close").then(([code]) => code);
    await once(socket, "open");
    const send = (op, d) => socket.send(JSON.stringify({ op, d }));
    const next = async () => JSON.parse((await frames.next()).value[0]);
    return {
      socket,
      closed,
      send,
      next,
      identify: (more) => send(2, { token: discord.token, intents: Intents.GuildMessages, ...more }),
    };
  }

  test.each([
    [4001, ({ identify, send }) => [identify(), send(99)]],
    [4002, ({ socket }) => socket.send("{")],
    [4003, ({ send }) => send(3, {})],
    [4004, ({ identify }) => identify({ token: "wrong" })],
    [4005, ({ identify }) => [identify(), identify()]],
    [4010, ({ identify }) => identify({ shard: [2, 2] })],
    [4013, ({ identify }) => identify({ intents: 1 << 30 })],
    [4014, ({ identify }) => identify({ intents: Intents.GuildMembers })],
  ])("closes with %i", async (code, misbehave) => {
    const client = await connect((await start({ privileged: 0 })).discord);
    misbehave(client);
    expect(await client.closed).toBe(code);
  });

  test("honours intents, replays on resume, and forgets a session that was closed with 1000", async () => {
    const { discord, world, guild, users, channels } = await start();
    const first = await connect(discord);
    first.identify();
    const [, ready] = [await first.next(), await first.next()];
    first.socket.close(4200);
    await first.closed;
    guild.addMember(world.addUser("unheard"));
    world.messages.create(world.dm(users.ada), users.ada, { content: "unheard" });
    world.messages.create(channels.general, users.ada, { content: "hidden" });

    const resume = async () => {
      const client = await connect(discord);
      client.send(6, { token: discord.token, session_id: ready.d.session_id, seq: ready.s });
      expect((await client.next()).op).toBe(10);
      return client;
    };
    const second = await resume();
    expect([await second.next(), await second.next()]).toMatchObject([
      { t: "MESSAGE_CREATE", s: 2, d: { content: "" } },
      { t: "RESUMED" },
    ]);
    second.socket.close(1000);
    await expect.poll(() => discord.gateway.sessions.size).toBe(0);
    expect(await (await resume()).next()).toMatchObject({ op: 9, d: false });
  });
});
