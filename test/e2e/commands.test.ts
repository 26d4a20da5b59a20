import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";

describe("with one prefix", () => {
  let bot;
  beforeAll(async () => {
    bot = await startBot("basics", { failOnError: false, shared: true, env: { GREETING: "hi" } });
  });
  afterAll(() => bot.stop());

  test("a command is answered with a reply, by name, alias or any case", async () => {
    const [reply] = await bot.ask("!ping");
    expect(reply).toMatchObject({ content: "Pong", referenced_message: { content: "!ping" }, mentions: [] });
    expect([await bot.say("!P"), await bot.say("!ping", { channel: bot.world.dm(bot.users.owner) })]).toEqual([
      ["Pong"],
      ["Pong"],
    ]);
  });

  test("the bot's mention and its own role are prefixes, and no other is", async () => {
    const [moderators, own] = bot.guild.raw.roles.slice(1);
    for (const mention of [`<@${bot.world.bot.id}>`, `<@!${bot.world.bot.id}> `, `<@&${own.id}>  `]) {
      expect(await bot.say(`${mention}ping`)).toEqual(["Pong"]);
    }
    for (const text of [
      `<@&${moderators.id}> ping`,
      `<@${bot.users.ada.id}> ping`,
      "! ping",
      "!",
      "!nothing",
      "ping",
    ]) {
      expect(await bot.say(text)).toEqual([]);
    }
  });

  test("bots and webhooks are ignored", async () => {
    expect(await bot.say("!ping", { as: bot.world.addUser("other", { bot: true }) })).toEqual([]);
    expect(await bot.say("!ping", { webhook_id: "123456789012345678" })).toEqual([]);
    expect(await bot.say("!echo !ping")).toEqual(["!ping"]);
  });

  test("arguments are converted, and a wrong one is explained", async () => {
    expect(await bot.say("!types 3 1.5 off")).toEqual(['{"a":3,"b":1.5,"c":false}']);
    expect(await bot.say("!types 3")).toEqual(['{"a":3,"c":true}']);
    expect(await bot.say("!types 10")).toEqual([
      "`a` should be a whole number from 1 to 9, but I got `10`.\nUsage: `!types <a> [b] [c=true]`",
    ]);
    expect((await bot.say("!types"))[0]).toMatch(/^`a` is missing/);
  });

  test("a message pings only the users whom the handler named", async () => {
    const text = `@everyone <@&${bot.guild.raw.roles[1].id}> <@${bot.users.ada.id}>`;
    const pings = async (command) => {
      const [{ mentions, mention_roles, mention_everyone }] = await bot.ask(command);
      return [mentions.map(({ username }) => username), mention_roles, mention_everyone];
    };
    expect(await pings(`!echo ${text}`)).toEqual([[], [], false]);
    expect(await pings(`!raw ${text}`)).toEqual([[], [], false]);
    expect(await pings("!types `@everyone")).toEqual([[], [], false]);
    expect(await pings(`!greet ${text}`)).toEqual([["owner"], [], false]);
    expect(await pings("!loud")).toEqual([[], [], true]);
  });

  test("long text and many embeds are split to fit", async () => {
    const parts = await bot.say("!code");
    expect(parts).toHaveLength(2);
    for (const part of parts) expect(part).toMatch(/^```js\n(let answer = 42;\n)+```$/);
    expect(parts.join("").match(/answer/g)).toHaveLength(200);
    expect((await bot.ask("!embeds")).map(({ embeds }) => embeds.length)).toEqual([2, 1]);
  });

  test("a throw gives the user a short message and the log a structured error, without secrets", async () => {
    const said = await bot.during(() => ["!throw", "!ping"].map((text) => bot.post(text)));
    expect(said.map(({ content }) => content).sort()).toEqual([
      "Pong",
      "Something went wrong on my side. It has been logged.",
    ]);
    await expect
      .poll(() => bot.errors("handler-failed"))
      .toMatchObject([
        {
          command: "throw",
          extension: "basics",
          guildId: bot.guild.id,
          error: { name: "Error", message: "secret plan [hidden]" },
        },
      ]);
    expect(JSON.stringify(bot.logs)).not.toContain(bot.discord.token);
    expect(await bot.say("!refuse")).toEqual(["Not today."]);
  });

  test("the handler has its bindings and its guild", async () => {
    expect([await bot.say("!env"), await bot.say("!here")]).toEqual([['"hi"'], ['["Local Guild","general"]']]);
  });

  test("without Read Message History, a reply is sent as a plain message", async () => {
    const channel = bot.guild.addChannel("no-history", {
      permission_overwrites: [{ id: bot.guild.id, type: 0, allow: "0", deny: "65536" }],
    });
    expect(await bot.say("!ping", { channel })).toEqual(["Pong"]);
  });
});

test("of a list of prefixes, the longest wins", async () => {
  const bot = await startBot("basics", { env: { PREFIX: "list" } });
  expect([await bot.say("??echo a"), await bot.say("Hey Bot echo B"), await bot.say("!ping")]).toEqual([
    ["a"],
    ["B"],
    [],
  ]);
});

test("a function can pick the prefix", async () => {
  const bot = await startBot("basics", { env: { PREFIX: "function" } });
  expect([await bot.say("ada!ping", { as: bot.users.ada }), await bot.say("ada!ping")]).toEqual([["Pong"], []]);
});

test("a guild's own prefix replaces the default there alone, and outlives both processes", SIMULATED, async () => {
  const bot = await startBot("basics", { bridge: {} });
  const [channel] = bot.world.addGuild("Other", (guild) => guild.addChannel("general")).channels.values();
  await bot.say("!setprefix ?");
  await bot.restart();
  await bot.restartBridge();
  const answers = [];
  for (const text of ["?ping", "!ping", `<@${bot.world.bot.id}> ping`])
    answers.push(await bot.say(text), await bot.say(text, { channel }));
  expect(answers).toEqual([["Pong"], [], [], ["Pong"], ["Pong"], ["Pong"]]);
  expect((await bot.say(`?setprefix ${"x".repeat(33)}`))[0]).toMatch(/1 to 32 characters/);
  await bot.say("?setprefix");
  expect(await bot.say("!ping")).toEqual(["Pong"]);
});

test("listeners hear their event, and one's failure does not stop the next", SIMULATED, async () => {
  const bot = await startBot("basics", { failOnError: false, env: { LISTENERS: "members" } });
  expect(bot.said()).toEqual([]);
  await bot.during(() => bot.guild.addMember(bot.world.addUser("zoe")));
  expect(bot.said()).toEqual(["Welcome, zoe"]);
  await expect
    .poll(() => bot.errors("handler-failed"))
    .toMatchObject([{ error: { message: "the first listener fails" } }]);
  expect(await bot.during(() => bot.world.addGuild("New", (guild) => guild.addChannel("hall")))).toMatchObject([
    { content: "Joined New" },
  ]);
});

test("a message listener hears chatter, and not the bot itself", SIMULATED, async () => {
  const bot = await startBot("basics", { env: { LISTENERS: "messages" } });
  expect(await bot.say("hello")).toEqual(["Heard hello"]);
});
