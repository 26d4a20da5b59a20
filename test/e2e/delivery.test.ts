import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { isMessage, SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";

const journal = async (bot) => (await bot.stack.bridge.health()).journal;
const numbers = (count) => Array.from({ length: count }, (_, n) => String(n));
const addChannel = (bot) => [...bot.world.addGuild("Other", (guild) => guild.addChannel("c")).channels.values()][0];

test.each(["SIGKILL", "SIGTERM"])("after %s, the next bridge resumes and misses nothing", async (signal) => {
  const bot = await startBot("steps", { bridge: {} });
  await bot.worker.kill();
  bot.post("!echo journaled");
  await expect.poll(async () => (await journal(bot)).events).toBe(1);
  expect(await bot.stack.bridge.stop(signal)).toBe(signal === "SIGTERM" ? 0 : null);
  bot.post("!echo replayed");
  bot.stack.bridge = bot.stack.spawnBridge();
  // It resumes without waiting for the Worker, while the session is still there.
  await expect.poll(() => bot.discord.gateway.resumes).toBe(1);
  await bot.during(() => bot.worker.start());
  expect([bot.said(), bot.discord.gateway.identifies]).toEqual([["journaled", "replayed"], 1]);
});

test("a backlog drains in order", SIMULATED, async () => {
  const bot = await startBot("steps");
  await bot.worker.kill();
  for (const n of numbers(250)) bot.post(`!echo ${n}`);
  await expect.poll(async () => (await journal(bot)).events).toBe(250);
  await bot.during(() => bot.worker.start());
  expect(bot.said()).toEqual(numbers(250));
});

test("a command past the age limit is dropped and counted, but one that had begun is finished", SIMULATED, async () => {
  const bot = await startProxiedBot("steps", { bridge: { BRIDGE_MAX_AGE_SECONDS: "2" } });
  const held = bot.hold(isMessage("done"), "after");
  bot.post("!work");
  await held.reached;
  await bot.worker.kill();
  bot.post("!echo stale");
  bot.guild.ban(bot.users.sam, null);
  const posted = Date.now();
  await expect.poll(() => Date.now() - posted).toBeGreaterThan(2200);
  await bot.during(() => bot.worker.start());
  expect(bot.said().slice(1)).toEqual(["done 1 1 1"]);
  expect([(await bot.counters()).dropped.late, bot.outside.hits["/ban"]]).toEqual([1, 1]);
});

test("the journal stops at its bound, says so, and keeps room for other guilds", SIMULATED, async () => {
  const bot = await startBot("steps", { bridge: { BRIDGE_JOURNAL_MB: "1" } });
  const channel = addChannel(bot);
  await bot.worker.kill();
  for (const n of numbers(500)) bot.post(`!echo ${n} ${"x".repeat(1900)}`);
  bot.post("!ping", { channel });
  await expect.poll(async () => (await journal(bot)).events + (await bot.counters()).dropped.journal_full).toBe(501);
  const { events, bytes } = await journal(bot);
  expect(events).toBeLessThan(500);
  expect(bytes).toBeLessThanOrEqual(1024 * 1024);
  expect(bot.logs.bridge.filter(({ event }) => event === "journal-full")).toHaveLength(1);
  await bot.during(() => bot.worker.start());
  expect([bot.said(), bot.said(channel)]).toEqual([numbers(events - 1), ["Pong"]]);
});

test("one failing guild does not hold up the others, and loses nothing", SIMULATED, async () => {
  const bot = await startBot("steps", {
    before: (made) => Object.assign(made.worker.bindings, { BROKEN_SCOPE: `guild:${made.guild.id}` }),
  });
  const channel = addChannel(bot);
  for (const n of numbers(150))
    for (const place of [bot.channels.general, channel]) bot.post(`!echo ${n}`, { channel: place });
  await expect.poll(() => bot.said(channel)).toEqual(numbers(150));
  expect(bot.said()).toEqual([]);
  await bot.during(() => bot.restart({ BROKEN_SCOPE: "none" }));
  expect(bot.said()).toEqual(numbers(150));
});

test("a backlog drains though the prefix function is slow, or hangs", SIMULATED, async () => {
  const bot = await startBot("basics", { failOnError: false, env: { PREFIX: "slow" } });
  expect(await bot.during(() => ["hang", ...numbers(101), "!ping"].map((text) => bot.post(text)))).toMatchObject([
    { content: "Pong" },
  ]);
  expect(bot.errors("prefix-failed")[0].error.message).toMatch(/more than 2000 ms/);
});

test("a slow handler does not hold up its guild's next command", async () => {
  const bot = await startBot("steps");
  bot.outside.shut("/slow");
  bot.post("!slow");
  await expect.poll(() => bot.outside.hits["/slow"]).toBe(1);
  bot.post("!ping");
  await expect.poll(() => bot.said()).toEqual(["Pong"]);
  await bot.during(() => bot.outside.open("/slow"));
  expect(bot.said()).toEqual(["Pong", "slow done"]);
});

test("nor does it when the answer to an earlier batch comes in between", SIMULATED, async () => {
  const bot = await startProxiedBot("steps");
  const { batches } = bot.proxy;
  const held = bot.hold(isMessage("first"));
  bot.outside.shut("/slow");
  bot.post("!echo first");
  await held.reached;
  bot.post("!slow");
  // The second batch repeats the first's command. That is acknowledged while the second batch is still open.
  await expect.poll(() => batches.at(-1).deliveries[0].events).toHaveLength(2);
  held.release();
  await sleep(100);
  const askedAt = Date.now();
  bot.post("!ping");
  await expect.poll(() => bot.said()).toEqual(["first", "Pong"]);
  expect(Date.now() - askedAt).toBeLessThan(1000);
});

test("a message that comes again under a new sequence number is taken once", SIMULATED, async () => {
  const bot = await startBot("steps");
  const message = bot.post("!work");
  bot.world.messages.announce("MESSAGE_CREATE", message);
  await bot.idle();
  await bot.restart();
  await bot.during(() => bot.world.messages.announce("MESSAGE_CREATE", message));
  expect(bot.discord.calls.filter(({ method }) => method === "POST")).toHaveLength(2);
  expect(await bot.say("!totals")).toEqual(["1 1 1"]);
});

test("a lost acknowledgement runs no listener twice", SIMULATED, async () => {
  const bot = await startProxiedBot("steps");
  bot.proxy.onBatch = async (forward) => {
    bot.proxy.onBatch = undefined;
    await forward();
    throw new Error("lost");
  };
  await bot.during(() => bot.guild.ban(bot.users.sam, null));
  expect([bot.outside.hits["/ban"], (await bot.counters()).failedDeliveries]).toEqual([1, 1]);
});

describe("the journal's file", () => {
  async function refusal(bot, pattern) {
    const before = readFileSync(bot.stack.journal);
    bot.logs.bridge.length = 0;
    expect(await bot.stack.spawnBridge().exited).toBe(78);
    expect(bot.logs.bridge).toMatchObject([{ message: expect.stringMatching(pattern) }]);
    expect(readFileSync(bot.stack.journal).equals(before)).toBe(true);
  }

  test("serves one bridge at a time", async () => {
    const bot = await startBot("steps", { bridge: {} });
    await refusal(bot, /Another bridge is using the journal/);
    expect(await bot.say("!ping")).toEqual(["Pong"]);
  });

  test("is left untouched if it is damaged, of a newer format, or not a journal", async () => {
    const bot = await startBot("steps", { bridge: {} });
    await bot.stack.bridge.stop();
    const good = readFileSync(bot.stack.journal);
    for (const [sql, pattern] of [
      ["PRAGMA user_version = 99", /format 99.*Upgrade/],
      ["PRAGMA application_id = 1", /another program/],
    ]) {
      writeFileSync(bot.stack.journal, good);
      const db = new DatabaseSync(bot.stack.journal);
      db.exec(sql);
      db.close();
      await refusal(bot, pattern);
    }
    for (const damaged of [Buffer.from("not a database, but long enough to look"), Buffer.from(good).fill(7, 4096)]) {
      writeFileSync(bot.stack.journal, damaged);
      await refusal(bot, /damaged.*left as it is/);
    }
  });

  test.skipIf(process.platform === "win32")(
    "that cannot grow ends the bridge clearly, and nothing is lost",
    async () => {
      const bot = await startBot("steps", { bridge: {} });
      await bot.stack.bridge.stop();
      const env = {
        ...bot.worker.bindings,
        WORKER_URL: bot.worker.url,
        BRIDGE_JOURNAL: bot.stack.journal,
        BRIDGE_PORT: "0",
      };
      const ended = new Promise((resolve) => {
        execFile(
          "/bin/sh",
          ["-c", 'ulimit -f 200; exec "$0" gateway-bridge/main.ts', process.execPath],
          { env },
          resolve,
        );
      });
      await expect.poll(() => bot.discord.gateway.resumes).toBe(1);
      for (const n of numbers(100)) bot.post(`!echo ${n} ${"x".repeat(1900)}`);
      expect(await ended).toMatchObject({
        code: 1,
        message: expect.stringMatching(/disk is full or failing\. Free some space/),
      });
      await bot.during(() => bot.restartBridge());
      expect(bot.said()).toEqual(numbers(100));
    },
  );
});
