import { DatabaseSync } from "node:sqlite";
import { describe, expect, inject, TestRunner, test } from "vitest";
import { SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";

const heard = async (bot, where) => (await bot.say("!heard", where))[0];
const requestsFor = async (bot, ...texts) => {
  await bot.usage();
  for (const text of texts) await bot.say(...[text].flat());
  // The hosted bridge is billed a twentieth of a request for each message on its sockets.
  return Math.floor((await bot.usage()).objectRequests);
};

test("what no listener wants in a guild costs no request", async () => {
  const bot = await startBot("sifted");
  const other = { channel: bot.addGuild("Other").addChannel("a") };
  const { general, "off-topic": elsewhere } = bot.channels;
  const [thread, aside] = [general, elsewhere].map((parent) => ({
    channel: bot.guild.addThread(parent, "t", bot.users.ada),
  }));
  await bot.idle();
  expect(await requestsFor(bot, "turnip", ["turnip", { channel: bot.dm(bot.users.owner) }])).toBe(0);
  await bot.say(`!watch {"words": ["turnip"], "channels": ["${general.id}"]}`);
  expect(
    await requestsFor(bot, "carrot", ["turnip", other], ["turnip", aside], ["turnip", { channel: elsewhere }]),
  ).toBe(0);
  expect(await requestsFor(bot, "Turnip", ["a turnip", thread])).toBe(2);
  await bot.say("!watch false");
  await bot.say("!on member");
  expect([await requestsFor(bot, "one"), await requestsFor(bot, "two", "three", ["four", other])]).toEqual([1, 0]);
  await bot.skip("61s");
  expect(await requestsFor(bot, "five", "six")).toBe(1);
  await bot.say("!off member");
  await bot.skip("61s");
  expect([await requestsFor(bot, "seven"), await heard(bot)]).toEqual([
    0,
    expect.stringMatching(/owner Turnip, owner a turnip, .*one, five$/),
  ]);
});

describe.for(["sifts", "has no control socket"])("with a bridge that %s", (kind) => {
  async function start() {
    const bot = await startProxiedBot("sifted");
    if (kind === "sifts") return bot;
    bot.proxy.allowsControl = false;
    bot.proxy.cutControl();
    await expect.poll(async () => (await bot.stack.bridge.health()).worker.interestCurrent).toBe(false);
    const { bridge } = bot.stack;
    const health = bridge.health.bind(bridge);
    bridge.health = () => health().then((now) => ({ ...now, worker: { ...now.worker, interestCurrent: true } }));
    return bot;
  }

  test("a watch holds from the moment that it resolves, in threads too", async () => {
    const bot = await start();
    const thread = bot.guild.addThread(bot.channels["off-topic"], "t", bot.users.ada);
    bot.discord.intercept = (call, proceed) => {
      if (call.body?.content === "Watching")
        for (const text of ["turnip", "carrot"]) bot.post(text, { channel: thread });
      return proceed();
    };
    await bot.say(`!watch {"words": ["turnip"], "channels": ["${bot.channels["off-topic"].id}"]}`);
    await bot.say("turnip");
    expect(await heard(bot)).toBe("owner turnip");
  });

  test("a cooldown counts what its filter lets by, across a crowd and restarts", async () => {
    const bot = await start();
    await bot.say("!on member");
    await bot.say("skip");
    for (let n = 1; n <= 20; n++)
      for (const as of [bot.users.ada, bot.users.owner]) bot.post(`${as.username}${n}`, { as });
    await bot.idle();
    await bot.skip("40s");
    await bot.restart();
    if (kind === "sifts") await bot.restartBridge();
    await bot.say("early");
    await bot.skip("21s");
    await bot.say("late");
    expect(await heard(bot)).toBe("ada1, owner1, late");
  });

  test("a user's cooldown holds in every guild", async () => {
    const bot = await start();
    const other = { channel: bot.addGuild("Other").addChannel("a") };
    for (const where of [{}, other]) await bot.say("!on user", where);
    for (const text of ["one", "two"]) for (const where of [{}, other]) await bot.say(text, where);
    expect([await heard(bot), await heard(bot, other)]).toEqual(["one", "one"]);
  });
});

test("a watch that is wrong or too large is refused, and the last one stays", async () => {
  const bot = await startBot("sifted");
  await bot.say('!watch {"words": ["kept"]}');
  await expect(bot.say('!watch {"emoji": ["⭐"]}')).rejects.toThrow('cannot have "emoji"');
  await expect(bot.say("!many")).rejects.toThrow("65536");
  expect(await bot.say("!watch true", { channel: bot.dm(bot.users.owner) })).toEqual([
    expect.stringContaining("server"),
  ]);
  await bot.say("kept");
  expect(await heard(bot)).toBe("owner kept");
});

test(
  "a first listener stops a command, with Discord slow and across a crash, and holds up no other",
  SIMULATED,
  async () => {
    const bot = await startBot("sifted");
    bot.latency(700);
    const held = bot.hold(/typing/);
    const said = bot.during(() => [bot.post("!echo stop"), bot.post("!echo go")]);
    await held.reached;
    await expect.poll(() => bot.said()).toEqual(["go"]);
    await bot.restart();
    expect([(await said).length, await bot.say("!echo stop it", { as: bot.users.mod })]).toEqual([1, ["stop it"]]);
  },
);

test("a listener's models act by id, and fetch the rest", async () => {
  const bot = await startBot("sifted");
  const where = { message: bot.post("hello"), as: bot.users.ada };
  await bot.react("⭐", where);
  await bot.unreact("⭐", where);
  expect([bot.guild.members.get(bot.users.ada.id).nick, await heard(bot)]).toEqual(["no ⭐", "hello ada"]);
});

describe("before", () => {
  async function kept(bot) {
    if (await bot.stack.hostedBridge()) TestRunner.getCurrentTest().context.skip();
    await bot.idle();
    await bot.stack.bridge.stop();
    const file = new DatabaseSync(bot.stack.journal);
    const rows = file.prepare("SELECT guild, kind, body FROM kept").all();
    file.close();
    bot.stack.bridge = bot.stack.runBridgeHere();
    await bot.idle();
    return rows;
  }

  test("is there for messages, members, roles, channels and voice, after the bridge was killed", async () => {
    const bot = await startBot("sifted", inject("isHosted") ? {} : { bridge: {} });
    const { guild, users } = bot;
    const [role, lounge] = [guild.addRole("Owls"), guild.addChannel("lounge", { type: 2 })];
    guild.editMember(users.ada.id, { nick: "Countess" });
    const [unseen, pinned] = [bot.post("unseen"), bot.post("pinned")];
    await bot.idle();
    const [own] = await bot.ask("!on memory");
    const [one, two, three] = ["one", "two", "three"].map((text) => bot.post(text));
    await bot.joinVoice(lounge);
    await (inject("isHosted") ? bot.renewBridge() : bot.restartBridge());
    for (const act of [
      () => bot.preview(one),
      () => bot.pin(pinned),
      () => bot.edit(one, "uno"),
      () => bot.delete(one),
      () => bot.delete(own),
      () => bot.edit(unseen, "seen"),
      () => bot.delete([two, three]),
      () => guild.editMember(users.ada.id, { roles: [role.id] }),
      () => guild.editMember(users.ada.id, { nick: "Ada" }),
      () => guild.removeMember(users.ada.id),
      () => guild.editRole(role.id, { name: "Larks" }),
      () => guild.deleteRole(role.id),
      () => guild.editChannel(lounge.id, { name: "hall" }),
      () => bot.leaveVoice(),
    ])
      await bot.during(act);
    expect((await heard(bot)).split(", ")).toEqual([
      "VOICE_STATE_UPDATE ",
      'MESSAGE_UPDATE "one"',
      'MESSAGE_DELETE "uno"',
      "MESSAGE_UPDATE ",
      'MESSAGE_DELETE_BULK ["two","three"]',
      'GUILD_MEMBER_UPDATE "Countess"',
      'GUILD_MEMBER_REMOVE "Ada"',
      'GUILD_ROLE_UPDATE "Owls"',
      'GUILD_ROLE_DELETE "Larks"',
      'CHANNEL_UPDATE "lounge"',
      "VOICE_STATE_UPDATE true",
    ]);
  });

  test("costs no request, and is kept only where and while a listener needs it", async () => {
    const bot = await startBot("sifted");
    const [off, left] = ["Off", "Left"].map((name) => bot.addGuild(name));
    const places = [{}, { channel: off.addChannel("a") }, { channel: left.addChannel("a") }];
    await bot.say("private");
    expect(await kept(bot)).toEqual([]);
    for (const where of places) await bot.say("!on memory", where);
    expect(await requestsFor(bot, ...places.map((where) => ["kept", where]))).toBe(0);
    await bot.say("!off memory", places[1]);
    left.removeMember(bot.self.id);
    expect([...new Set((await kept(bot)).map(({ guild }) => guild))]).toEqual([bot.guild.id]);
  });

  test("forgets a message after a week, and still knows a member", SIMULATED, async () => {
    const bot = await startBot("sifted");
    await bot.say("!on memory");
    const old = bot.post("old");
    await bot.skip("8d");
    await expect.poll(async () => (await kept(bot)).filter(({ kind }) => kind === "message")).toEqual([]);
    await bot.delete(old);
    await bot.during(() => bot.guild.removeMember(bot.users.ada.id));
    expect(await heard(bot)).toBe("MESSAGE_DELETE , GUILD_MEMBER_REMOVE null");
  });

  test("leaves out a thing of over 64 KB, and of a bulk delete what is past 400 KB", async () => {
    const bot = await startBot("sifted");
    await bot.say("!on memory");
    const post = (text, length) => bot.post(text, { padding: "x".repeat(length) });
    const [large, ...others] = [post("large", 66_000), ...[..."abcdefg"].map((text) => post(text, 60_000))];
    await bot.delete(large);
    await bot.delete(others);
    expect(await heard(bot)).toBe(`MESSAGE_DELETE , MESSAGE_DELETE_BULK ${JSON.stringify([..."abcdef"])}`);
  });

  test("forgets the oldest past its size", SIMULATED, async () => {
    const bot = await startBot("sifted", { bridge: { BRIDGE_BEFORE_MB: "1" } });
    await bot.say("!on memory");
    for (let n = 0; n < 600; n++) bot.post(`${n} ${"é".repeat(1500)}`);
    const rows = await kept(bot);
    const numbers = rows.flatMap(({ kind, body }) =>
      kind === "message" ? Number.parseInt(JSON.parse(body).content, 10) : [],
    );
    expect(rows.reduce((sum, { body }) => sum + Buffer.byteLength(body), 0)).toBeLessThanOrEqual(2 ** 20);
    expect(numbers).not.toContain(0);
    expect(numbers).toEqual(expect.arrayContaining([400, 599]));
  });
});

test("a component has checks and a cooldown", async () => {
  const bot = await startBot("sifted", { replay: "always" });
  await bot.say("!button");
  const said = [];
  for (const as of ["ada", "mod", "mod", "owner"])
    said.push(...(await bot.click("Secret", { as: bot.users[as] })).said);
  expect(said).toEqual(["You need the permission Kick Members.", "In", expect.stringContaining("cooldown"), "In"]);
});

test("a value expires an hour after its last write, is never read after that, and is swept", async () => {
  const bot = await startBot("sifted");
  await bot.say("!boost");
  await bot.skip("50m");
  await bot.say("!boost");
  await bot.skip("50m");
  expect(await bot.say("!boosts")).toEqual(["2 1 1 2"]);
  await bot.skip("11m");
  expect(await bot.say("!boosts")).toEqual(["0 0 undefined 0"]);
  await bot.skip("2h");
  expect(await bot.sql("SELECT * FROM edgecog_values WHERE store = 'member:boost'")).toEqual([]);
});

test("many values are set in one step, and are sorted, paged and ranked by a field", async () => {
  const bot = await startBot("sifted", { replay: "always" });
  expect(await bot.say("!fill")).toEqual(["21 me3 4 31me2 ab 3 1 1"]);
});
