// Where the bot lacks a permission, an intent, a member of its own or a gateway session.
import { once } from "node:events";
import { connect } from "node:net";
import { PermissionFlagsBits as Bits } from "discord-api-types/v10";
import { describe, expect, onTestFinished, test } from "vitest";
import { DAY, SIMULATED, startBot } from "../support/bot.ts";

const deny = (bot, bits) =>
  bot.during(() =>
    bot.guild.editChannel(bot.channels.general.id, {
      permission_overwrites: [{ id: bot.self.id, type: 1, allow: "0", deny: String(bits) }],
    }),
  );
const refused = (bot) => bot.calls.filter(({ status }) => status >= 400);

describe("in a channel where the bot lacks a permission", () => {
  test("to send, a crowd costs one refused call, each user is told once by DM, and a mend is seen at once", async () => {
    const bot = await startBot("access", { failOnError: false });
    await deny(bot, Bits.SendMessages);
    await bot.during(() => {
      for (let n = 0; n < 10; n++) bot.post("!ping", { as: bot.users.ada });
    });
    expect(refused(bot)).toHaveLength(1);
    expect(bot.said(bot.dm(bot.users.ada))).toEqual([
      `<#${bot.channels.general.id}>: I need the permission Send Messages.`,
    ]);
    await deny(bot, 0n);
    expect(await bot.say("!ping")).toEqual(["Pong"]);
  });

  test.for([
    ["!card", Bits.EmbedLinks, "I need the permission Embed Links."],
    ["!file", Bits.AttachFiles, "I need the permission Attach Files."],
    ["!ping", Bits.ReadMessageHistory, "Pong"],
  ])("that %s needs, it says what it can, and is refused once", async ([text, bits, answer]) => {
    const bot = await startBot("access", { failOnError: false });
    await deny(bot, bits);
    expect([await bot.say(text), await bot.say(text), refused(bot).length]).toEqual([[answer], [answer], 1]);
  });

  test("to embed, help comes as text", async () => {
    const bot = await startBot("access");
    await deny(bot, Bits.EmbedLinks);
    expect([await bot.say("!help access"), refused(bot)]).toEqual([["`access`\n\n**Support**\nAsk a moderator"], []]);
  });
});

test("a help view gives its embed a colour and fields, and help has an onError of its own", async () => {
  const bot = await startBot("access");
  expect(await bot.ask("!help access")).toMatchObject([
    { embeds: [{ title: "access", color: 0xff8800, fields: [{ name: "Support", value: "Ask a moderator" }] }] },
  ]);
  await bot.say("!help access");
  await bot.say("!help access");
  expect(await bot.say("!help access")).toEqual(["Help is resting"]);
});

test("a union of channel kinds, or of members and roles, has Discord's picker unless it autocompletes", async () => {
  const bot = await startBot("access");
  const actor = { user: bot.users.owner, channel: bot.channels.general };
  const optionOf = (name) => bot.discord.interactions.describe(actor, name).options[0];
  expect(["who", "where", "find"].map(optionOf)).toMatchObject([
    { type: 9 },
    { type: 7, channel_types: [0, 5, 2] },
    { type: 3, autocomplete: true },
  ]);
  const said = [];
  for (const target of [bot.users.ada, bot.guild.addRole("Owls")])
    said.push(...(await bot.slash("who", { target })).said);
  expect([said, refused(bot)]).toEqual([["ada", "Owls"], []]);
});

test("where the app is installed with its commands alone, checks use what the interaction carries", async () => {
  const bot = await startBot("access");
  const { mod, ada } = bot.users;
  const guild = bot.world.addForeignGuild("Commands alone", (made) => {
    made.addMember(mod, { roles: [made.addRole("Mods", ["BanMembers"]).id] });
    made.addMember(ada);
  });
  guild.hasCommands = true;
  const channel = guild.addChannel("lobby");
  const said = async (name, as) => (await bot.slash(name, {}, { as, channel })).said[0];
  expect({
    mod: await said("ban", mod),
    ada: await said("ban", ada),
    kick: await said("kick", mod),
    vip: await said("vip", mod),
    slow: await said("slow", mod),
    ranked: await said("ranked", mod),
  }).toEqual({
    mod: "Done",
    ada: "You need the permission Ban Members.",
    kick: "I need the permission Kick Members.",
    vip: "You need the role VIP.",
    slow: "Done",
    ranked: "Done",
  });
});

describe("without the Message Content intent", () => {
  const start = () => startBot("no-content", { discord: { privileged: 0 } });

  test("a listener counts messages", async () => {
    const bot = await start();
    for (const text of ["one", "two"]) await bot.say(text);
    expect((await bot.slash("count")).said).toEqual(["2"]);
  });

  test("a wait hears who spoke, and reading the text is an error that names the option", SIMULATED, async () => {
    const bot = await start();
    await bot.slash("who");
    expect(await bot.say("me")).toEqual(["owner"]);
    await bot.slash("echo");
    expect(await bot.say(`<@${bot.self.id}> hello`)).toEqual([`<@${bot.self.id}> hello`]);
    await bot.slash("echo");
    await expect(bot.say("hello")).rejects.toThrow('intents: ["MessageContent"]');
  });
});

describe("the gateway", () => {
  test("tells of the guilds that were joined and left while there was no session", async () => {
    const bot = await startBot("access");
    const lost = bot.addGuild("Lost");
    await bot.say("!tick", { channel: lost.addChannel("a") });
    await bot.stack.bridge.stop();
    bot.discord.gateway.sessions.clear();
    bot.world.guilds.delete(lost.id);
    bot.addGuild("Found");
    bot.stack.bridge = bot.stack.runBridgeHere();
    await bot.skip(1);
    await bot.skip(DAY);
    const [heard] = await bot.say("!heard");
    expect(heard.split(", ").sort()).toEqual(["joined Found", "joined Lost", "left", "tick"]);
  });

  test("tells of a thread once, and not again when the bot is added to it", async () => {
    const bot = await startBot("access");
    const thread = bot.guild.addThread(bot.channels.general, "plans", bot.users.ada);
    await bot.during(() => bot.world.emit("dispatch", "THREAD_CREATE", { ...thread, member: { flags: 1 } }));
    expect(await bot.say("!heard")).toEqual(["thread plans"]);
  });

  test("may send an event again after a resume, and it runs once", async () => {
    const bot = await startBot("access");
    await bot.during(() => bot.guild.ban(bot.users.sam, null));
    const [session] = bot.discord.gateway.sessions.values();
    const since = session.since.bind(session);
    session.since = () => since(2);
    await bot.during(() => bot.discord.gateway.drop());
    await expect.poll(() => bot.discord.gateway.resumes).toBe(1);
    expect(await bot.say("!heard")).toEqual(["banned sam"]);
  });

  test("is asked how to connect twice, however many shards start", async () => {
    const bot = await startBot("access", { discord: { shards: 16 } });
    expect(bot.calls.filter(({ path }) => path === "/gateway/bot")).toHaveLength(2);
  });
});

test("a request whose body stalls is closed, on each route that reads one", async () => {
  const bot = await startBot("routes", { failOnError: false });
  const stall = async (path) => {
    const socket = connect(Number(new URL(bot.worker.url).port), "127.0.0.1");
    onTestFinished(() => socket.destroy());
    socket.write(`POST ${path} HTTP/1.1\r\nhost: bot\r\ncontent-length: 100\r\n\r\n{`);
    return String(await once(socket, "data")).split(" ")[1];
  };
  expect(await Promise.all(["/gateway", "/interactions", "/site/echo"].map(stall))).toEqual(["408", "408", "408"]);
});
