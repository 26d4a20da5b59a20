// What Discord and Cloudflare do by their docs, and a bot meets only once it is deployed.
import { MessageType, PermissionFlagsBits } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { HOUR, SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";
import { worldOfTest } from "../support/simulated.ts";

test("Discord's notices are no commands and no answers, and a reply to one is sent plainly", async () => {
  const bot = await startBot("platform");
  expect(await bot.say("!ping", { type: MessageType.ThreadCreated })).toEqual([]);
  await bot.say("!ask");
  expect(await bot.say("", { type: MessageType.ChannelPinnedMessage })).toEqual([]);
  expect(await bot.say("this")).toEqual(["Heard this"]);
  expect(await bot.ask("", { type: MessageType.UserJoin })).toMatchObject([
    { content: "Welcome", type: MessageType.Default },
  ]);
});

test("a channel that is hidden from the bot is not listed, is asked for once, and still takes slash commands", async () => {
  const bot = await startBot("platform");
  const denial = { id: bot.guild.id, type: 0, allow: "0", deny: String(PermissionFlagsBits.ViewChannel) };
  await bot.say("!channels");
  const channel = bot.guild.addChannel("secret", { nsfw: true, permission_overwrites: [denial] });
  expect(await bot.say("!channels")).toEqual(["general,off-topic"]);
  expect((await bot.slash("adult", {}, { channel })).said).toEqual(["In"]);
  for (const _ of [1, 2]) await bot.slash("may", {}, { channel });
  expect(bot.calls.filter(({ status }) => status === 403)).toHaveLength(1);
});

test("in its DMs the bot may send, though an interaction does not say so", async () => {
  const bot = await startBot("platform");
  const { ada } = bot.users;
  expect((await bot.slash("ping", {}, { as: ada, channel: bot.dm(ada) })).said).toEqual(["Pong"]);
});

test("registration keeps an activity's entry point", async () => {
  const entryPoint = { type: 4, name: "launch", description: "Launch the activity", handler: 2 };
  const bot = await startBot("platform", {
    before: ({ discord }) => discord.interactions.commands.overwrite([entryPoint]),
  });
  expect(bot.discord.interactions.commands.list().map(({ name }) => name)).toEqual(["ping", "adult", "may", "launch"]);
});

test("a bot that outgrows its shards gets more by itself", SIMULATED, async () => {
  const bot = await startBot("platform");
  const { gateway } = bot.discord;
  const info = gateway.info();
  gateway.info = () => ({ ...info, shards: 2 });
  gateway.drop(4011);
  await expect
    .poll(async () => (await bot.stack.bridge.health()).shards.map(({ connected }) => connected))
    .toEqual([true, true]);
  expect(await bot.say("!ping")).toEqual(["Pong"]);
});

test("the cron trigger wakes a long sleep whose alarm is lost, though a short one came first", SIMULATED, async () => {
  const bot = await startBot("platform", { env: { LOSE_ALARMS: "1" } });
  await bot.say("!doze");
  await bot.say("!nap");
  // The tools would wake the scope themselves, so the clock is moved by a restart.
  bot.worker.skipped = bot.world.skipped = 2 * HOUR;
  await bot.worker.restart();
  await bot.worker.cron();
  await expect.poll(() => bot.said()).toEqual(["Awake"]);
});

test("more entries than a call between scopes can carry are refused by the limit on a step's result", async () => {
  const bot = await startBot("platform");
  for (let n = 0; n < 3; n++) await bot.say("!library");
  expect(await bot.say("!pages")).toEqual(["limit"]);
});

test("a Worker and scopes of different versions work side by side", SIMULATED, async () => {
  const bot = await startBot("versions", { env: { WORKER: "old", SCOPES: "old" } });
  await bot.say("!nap");
  const heard = [];
  for (const [WORKER, SCOPES] of [
    ["new", "old"],
    ["old", "new"],
    ["new", "new"],
  ]) {
    await bot.restart({ WORKER, SCOPES });
    await bot.idle();
    heard.push([await bot.say("!count"), await bot.say("?count"), (await bot.slash("count")).said].join());
  }
  expect(heard).toEqual(["1,,2", ",3,4", ",5,6"]);
  expect([await bot.react("👍"), await bot.skip("1m")]).toMatchObject([[{ content: "Seen" }], ["new woke"]]);
});

test("batches that the Worker cannot finish get smaller, and hold up no interaction", SIMULATED, async () => {
  const bot = await startProxiedBot("platform");
  bot.discord.setInteractionsUrl(undefined);
  const gate = Promise.withResolvers();
  bot.proxy.onBatch = async (forward, { deliveries: [{ events }] }) => {
    if (events[0].type === "INTERACTION_CREATE") return forward();
    await gate.promise;
    return events.length > 10 ? new Response("error code: 1102", { status: 503 }) : forward();
  };
  for (let n = 0; n < 30; n++) bot.post("!ping", { embeds: [{ type: "rich", description: "x".repeat(8000) }] });
  const exchange = await bot.discord.interactions.slash(
    { user: bot.users.ada, channel: bot.channels["off-topic"] },
    "ping",
    {},
  );
  await expect.poll(() => exchange.messages.length).toBe(1);
  expect(bot.said()).toEqual([]);
  gate.resolve();
  await bot.idle();
  expect(bot.said()).toHaveLength(30);
});

test("a run that meets the limit on requests goes on in moments, in checks and HTTP steps too", async () => {
  const bot = await startBot("platform", { failOnError: false, env: { OWN_ISOLATE: "1" } });
  await bot.say("!scarce");
  await bot.say("!many", { as: bot.users.mod });
  expect([bot.said(), bot.errors("handler-failed")]).toEqual([["1,2,3,4,5,6"], []]);
  expect(bot.errors("run-stalled")).toHaveLength(6);
});

test(
  "after a deploy that Cloudflare defers, the hosted bridge takes the new version at the next tick",
  SIMULATED,
  async () => {
    const bot = await startBot("basics", { isHosted: true, failOnError: false });
    await bot.say("!ping");
    const later = Date.now() + 30_000;
    await expect.poll(() => Date.now(), { timeout: 60_000 }).toBeGreaterThan(later);
    // To start the simulated Worker while it runs is a deploy, which leaves busy objects as they are for five minutes.
    Object.assign(bot.worker.bindings, { LISTENERS: "members", EDGECOG_UPLOAD: "second" });
    await bot.worker.start();
    await bot.cron();
    expect(await bot.during(() => bot.guild.addMember(bot.addUser("zoe")))).toHaveLength(1);
  },
);

test.each([
  [{}, "enam"],
  [{ LOCATION_HINT: " WEUR" }, "weur"],
])("with the settings %o, each object is placed in %s", SIMULATED, async (env, hint) => {
  const bot = await startBot("plans", {
    env,
    isHosted: true,
    start: false,
    before: ({ serve }) => serve("http://reach", () => new Response()),
  });
  // The local tools would call the bridge first, and give no hint.
  await bot.worker.cron();
  bot.stack.bridge = await bot.stack.hostedBridge();
  await bot.idle();
  await bot.say("!earn");
  const placed = [...worldOfTest().cloudflare.objects.values()].map(({ name, locationHint }) => [
    name.split(":")[0],
    locationHint,
  ]);
  expect(Object.fromEntries(placed)).toEqual({ shard: hint, bot: hint, guild: hint, user: hint });
});

test("a location that Cloudflare does not know is refused before any object is placed", async () => {
  const bot = await startBot("platform", { env: { LOCATION_HINT: "europe" }, start: false });
  const response = await bot.fetch("/health");
  expect([response.status, (await response.json()).message]).toEqual([
    503,
    expect.stringMatching(/"europe".*enam, wnam/),
  ]);
  await bot.worker.cron();
  expect(await bot.worker.miniflare.listDurableObjectIds("Scope")).toEqual([]);
});
