// Safe when crowded.
import { describe, expect, test } from "vitest";
import { DAY, HOUR, isMessage, MINUTE, SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";

const react = (bot, message, name, user = bot.users.sam, on = true) =>
  bot.world.reactions.set(message, user, { id: null, name }, on);
const withRole = ({ guild }) => guild.addRole("Red", [], { position: 0 });
const failures = (bot) => bot.errors("handler-failed").map(({ error }) => error.message);

/** Has the events that `act` causes arrive in one batch. */
async function inBacklog(bot, act) {
  await bot.worker.kill();
  act();
  await bot.during(() => bot.worker.start());
}

describe("events about one thing take turns", () => {
  const starThrice = (bot, message) => ["mod", "ada", "sam"].map((name) => react(bot, message, "⭐", bot.users[name]));

  test("so three stars at once make one post", async () => {
    const bot = await startBot("order");
    await bot.during(() => starThrice(bot, bot.post("Nice")));
    expect(bot.said()).toEqual(["⭐ Nice"]);
  });

  test.each(["at once", "after the scope has taken them over"])("across a crash %s", SIMULATED, async (when) => {
    const bot = await startBot("order");
    const held = bot.hold(isMessage("⭐"), "after");
    starThrice(bot, bot.post("Nice"));
    await held.reached;
    if (when !== "at once") await expect.poll(async () => (await bot.stack.bridge.health()).journal.events).toBe(0);
    await bot.during(() => bot.restart());
    expect(bot.said()).toEqual(["⭐ Nice"]);
  });

  test.each([
    ["a 500 on the add", (bot, act) => bot.fail(/^PUT .*roles/, { times: 2 }) ?? bot.during(act)],
    ["a backlog", inBacklog],
  ])("so a reaction that is taken back leaves no role, with %s", SIMULATED, async (_, arrange) => {
    const bot = await startBot("order", { before: withRole });
    const message = bot.post("Pick a colour");
    await arrange(bot, () => [true, false, true, false].map((on) => react(bot, message, "🔴", undefined, on)));
    const changes = bot.calls.filter(({ path, status }) => /members.*roles/.test(path) && status < 300);
    expect(changes.map(({ method }) => method)).toEqual(["PUT", "DELETE", "PUT", "DELETE"]);
    expect(bot.guild.member(bot.users.sam.id).roles).toEqual([]);
  });

  test("and a listener that sleeps holds nothing up", async () => {
    const bot = await startBot("order");
    const message = bot.post("Nice");
    await bot.during(() => ["💤", "⭐"].map((name) => react(bot, message, name)));
    expect(bot.said()).toEqual(["⭐ Nice"]);
  });

  test("and a slow one delays no other message and no command, and is passed after 30 seconds", SIMULATED, async () => {
    const bot = await startBot("order");
    const [slow, other] = [bot.post("Slow"), bot.post("Other")];
    bot.outside.shut("/slow");
    for (const name of ["🐌", "⭐"]) react(bot, slow, name);
    react(bot, other, "⭐");
    bot.post("!audit");
    await expect.poll(() => bot.said().sort()).toEqual(["2000", "⭐ Other"]);
    await expect.poll(() => bot.sql("SELECT 1 FROM edgecog_runs WHERE state = 'queued'")).toHaveLength(1);
    await bot.worker.status(30_000);
    await expect.poll(() => bot.said().at(-1)).toBe("⭐ Slow");
    expect(bot.errors("turn-passed")).toMatchObject([{ level: "warn", messageId: slow.id }]);
    await bot.during(() => bot.outside.open("/slow"));
  });

  test("and a line of 300 is served in order", async () => {
    const bot = await startBot("order");
    const message = bot.post("Hello");
    await bot.during(() => Array.from({ length: 300 }, (_, n) => react(bot, message, "👋", bot.addUser(`user${n}`))));
    expect(bot.said()).toEqual(Array.from({ length: 300 }, (_, n) => `Wave ${n + 1}`));
  });
});

describe("neighbouring steps on a run's own scope are not interleaved", () => {
  test("so of two purchases in one batch, one is refused", async () => {
    const bot = await startBot("order");
    await inBacklog(bot, () => ["!spend", "!spend"].map((text) => bot.post(text)));
    expect(bot.said().sort()).toEqual(["Bought", "Too few"]);
  });

  test("so nobody sees half a payment", async () => {
    const bot = await startBot("order");
    await bot.during(() => Array.from({ length: 60 }, (_, n) => bot.post(n % 3 ? "!pay" : "!audit")));
    expect(bot.said()).toEqual(Array(20).fill("2000"));
  });
});

describe("ctx.lock", () => {
  test("lets one of a crowd look up, create and remember, across a crash", SIMULATED, async () => {
    const bot = await startBot("order");
    const held = bot.hold(isMessage("ticket"), "after");
    for (let n = 0; n < 10; n++) bot.post("!ticket");
    await held.reached;
    await bot.during(() => bot.restart());
    expect([bot.said(), await bot.sql("SELECT * FROM edgecog_locks")]).toEqual([["Your ticket"], []]);
  });

  test(
    "serves in order, outlasts a sleep and a deploy, is freed by a throw, and delays no other key",
    SIMULATED,
    async () => {
      const bot = await startBot("order");
      for (const text of ["a 1h first", "a 1h thrower", "a 1h third", "b 1h other"]) await bot.say(`!hold ${text}`);
      await bot.restart();
      expect(bot.said()).toEqual(["first", "other"]);
      expect([await bot.skip(HOUR), (await bot.skip(HOUR + MINUTE)).sort()]).toEqual([
        ["thrower"],
        ["Thrown", "third"],
      ]);
    },
  );

  test("can be wanted by two branches of one run, and is freed when its run ends", async () => {
    const bot = await startBot("order");
    expect([await bot.say("!leave"), await bot.say("!twice")]).toEqual([["Left"], ["a", "b"]]);
  });

  test("works in a route", async () => {
    const bot = await startBot("order");
    const seen = await Promise.all([1, 2, 3].map(async () => (await bot.fetch("/order/")).text()));
    expect(seen.sort()).toEqual(["0", "1", "2"]);
  });

  test.each([
    [["!nest a a"], HOUR, /already holds the lock "a"/],
    [["!nest a b", "!nest b a"], HOUR, /holder of the lock "a" is waiting for "b".*same order/],
    [["!hold a 30d first", "!hold a 1h second"], 7 * DAY, /waited 7 days for the lock "a"/],
    [["!inside"], 0, /cannot take a lock inside ctx.once/],
    [["!long"], 0, /key of ctx.lock is 257 bytes/],
  ])("refuses %j with the cause", async (texts, time, message) => {
    const bot = await startBot("order", { failOnError: false });
    for (const text of texts) await bot.say(text);
    await bot.skip(time + MINUTE);
    await expect.poll(() => failures(bot)).toEqual([expect.stringMatching(message)]);
  });

  test("has room for 20,000 in line", async () => {
    const bot = await startBot("order", { failOnError: false });
    await bot.say("!hold a 1d first");
    const places = "WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)";
    await bot.sql(`${places} INSERT INTO edgecog_locks SELECT 'a', i, 'run ' || i, '', '[]' FROM n`);
    expect([await bot.say("!hold a 1h last"), await bot.say("!hold a 1h more")]).toEqual([
      [],
      [expect.stringContaining("went wrong")],
    ]);
    await expect.poll(() => failures(bot)).toEqual([expect.stringContaining("20000 runs are waiting")]);
  });
});

describe("with two bridges on one token", () => {
  async function startTwo() {
    const bot = await startProxiedBot("order");
    const second = bot.stack.spawnBridge({ BRIDGE_JOURNAL: `${bot.stack.journal}.2`, WORKER_URL: bot.worker.url });
    await expect.poll(async () => (await second.health()).ok).toBe(true);
    // A scope cannot tell whether a session that is younger than a batch's way has heard an event.
    const readyAt = Date.now();
    await expect.poll(() => Date.now() - readyAt).toBeGreaterThan(2000);
    const settle = async (act) => {
      await bot.during(act);
      await expect.poll(async () => (await second.health()).journal.events).toBe(0);
      await bot.idle();
    };
    return { bot, second, settle };
  }

  test("each event is taken once, and the log says so", async ({ onTestFinished }) => {
    const { bot, second, settle } = await startTwo();
    onTestFinished(() => second.stop("SIGKILL"));
    await settle(() => bot.guild.addMember(bot.addUser("zoe")));
    const message = bot.post("Hello");
    await settle(() => [true, false, true].map((on) => react(bot, message, "👋", undefined, on)));
    await expect.poll(() => bot.errors("two-bridges")).toHaveLength(1);
    expect(bot.said()).toEqual(["Welcome zoe", "Wave 1", "Wave 2"]);
  });

  test("also if one of them is behind until after a deploy", SIMULATED, async ({ onTestFinished }) => {
    const { bot, second } = await startTwo();
    onTestFinished(() => second.stop("SIGKILL"));
    bot.proxy.onBatch = () => Promise.reject(new Error("down"));
    bot.guild.addMember(bot.addUser("zoe"));
    await expect.poll(() => bot.sql("SELECT 1 FROM edgecog_meta WHERE key = 'recent'").catch(() => [])).toHaveLength(1);
    await bot.restart();
    bot.proxy.onBatch = undefined;
    await bot.idle();
    expect(bot.said()).toEqual(["Welcome zoe"]);
  });
});

test("one bridge's new session does not make a repeated reaction a twin", SIMULATED, async () => {
  const bot = await startBot("order");
  const message = bot.post("Hello");
  await bot.during(() => [true, false].map((on) => react(bot, message, "👋", undefined, on)));
  bot.discord.gateway.drop(4009);
  await expect.poll(() => bot.logs.bridge.filter(({ event }) => event === "ready")).toHaveLength(2);
  await bot.during(() => react(bot, message, "👋"));
  expect(bot.said()).toEqual(["Wave 1", "Wave 2"]);
});
