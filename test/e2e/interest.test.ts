import { expect, test } from "vitest";
import { HOUR, isMessage, SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";

const filtered = async (bot) => (await bot.counters()).filtered;

test("10,000 lines of chatter cause no request, and connecting wakes no guild's scope", async () => {
  const bot = await startProxiedBot("steps");
  expect((await bot.worker.tool("counts")).started).toBe(1);
  await bot.say("!form");
  await bot.skip(3 * HOUR);
  bot.proxy.batches.length = 0;
  const before = await filtered(bot);
  await bot.during(() => {
    for (let n = 0; n < 10_000; n++) bot.post(n % 2 ? `chatter ${n}!` : `<@${bot.users.ada.id}> hello`);
  });
  expect([bot.proxy.batches, (await filtered(bot)) - before]).toEqual([[], 10_000]);
});

test(
  "a wait hears its user in its channel, skips what its filter refuses, and outlives restarts",
  SIMULATED,
  async () => {
    const bot = await startBot("steps", { bridge: {} });
    expect(await bot.say("!form")).toEqual(["Name?"]);
    const { requests } = await bot.counters();
    expect([
      await bot.say("Sam", { as: bot.users.sam }),
      await bot.say("Far", { channel: bot.channels["off-topic"] }),
    ]).toEqual([[], []]);
    expect((await bot.counters()).requests).toBe(requests);
    expect([await bot.say("!ping"), await bot.say("Ada")]).toEqual([["Pong"], ["Age?"]]);
    await bot.restart();
    await bot.restartBridge();
    expect([await bot.say("old"), await bot.say("36")]).toEqual([[], ["Ada is 36"]]);
  },
);

test(
  "a wait gives undefined at its timeout, and does not hear what was said before the question",
  SIMULATED,
  async () => {
    const bot = await startBot("steps");
    const held = bot.hold(isMessage("Name?"));
    bot.post("!form");
    await held.reached;
    bot.post("too early");
    await bot.during(held.release);
    expect(await bot.skip(2 * HOUR)).toEqual(["Age?", "undefined is undefined"]);
  },
);

test("an answer is heard though it came before the handler knew that its question was sent", SIMULATED, async () => {
  const bot = await startBot("steps", { bridge: {} });
  const held = bot.hold(isMessage("Name?"), "after");
  bot.post("!form");
  await held.reached;
  const before = await filtered(bot);
  bot.post("Ada");
  await expect.poll(() => filtered(bot)).toBeGreaterThan(before);
  // Even if both sides die in that moment.
  await bot.worker.kill();
  await bot.restartBridge();
  await bot.during(() => bot.worker.start());
  expect(bot.said()).toEqual(["Name?", "Age?"]);
});

test("a command under a new prefix is heard though the bridge learns of the prefix late", async () => {
  const bot = await startProxiedBot("basics");
  await bot.say("?echo before the change");
  bot.proxy.pauseControl(true);
  await bot.say("!setprefix ?");
  expect(await bot.say("?ping", { channel: bot.channels["off-topic"] })).toEqual([]);
  bot.proxy.pauseControl(false);
  await expect.poll(() => bot.said(bot.channels["off-topic"])).toEqual(["Pong"]);
  expect(bot.said()).toEqual([]);
});

test("answers that come faster than the waits are each taken once, in order", async () => {
  const bot = await startBot("steps");
  const said = await bot.during(() => ["!collect", ..."abcdefg"].map((text) => bot.post(text)));
  expect(said).toMatchObject([{ content: "abcde" }]);
});

test("without a control socket the bridge forwards everything, so waits still work", async () => {
  const bot = await startProxiedBot("steps");
  bot.proxy.allowsControl = false;
  bot.proxy.cutControl();
  await expect.poll(async () => (await bot.stack.bridge.health()).worker.interestCurrent).toBe(false);
  const before = await filtered(bot);
  for (const [text, answer] of [
    ["!form", "Name?"],
    ["Ada", "Age?"],
    ["36", "Ada is 36"],
  ]) {
    bot.post(text);
    await expect.poll(async () => [bot.said().at(-1), (await bot.worker.status()).busy]).toEqual([answer, false]);
  }
  expect(await filtered(bot)).toBe(before);
});

test("a guild's command can wait in a DM", async () => {
  const bot = await startBot("steps");
  expect(await bot.say("!whisper")).toEqual(["Password?"]);
  await bot.say("swordfish", { channel: bot.world.dm(bot.users.owner) });
  expect(bot.said()).toEqual(["Got swordfish"]);
});

test("reactions can be waited for, and the bot's own do not count", async () => {
  const bot = await startBot("steps");
  const [{ id }] = await bot.ask("!vote");
  const react = (user, name) =>
    bot.during(() =>
      bot.world.reactions.set(bot.world.messages.get(bot.channels.general.id, id), user, { id: null, name }),
    );
  await react(bot.users.owner, "🍵");
  await bot.restart();
  expect(await react(bot.users.ada, "☕")).toMatchObject([{ content: "🍵 ☕" }]);
});
