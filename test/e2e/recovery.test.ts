// A run that has begun is finished.
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { DAY, HOUR, isMessage, MINUTE, SIMULATED, startBot, startProxiedBot } from "../support/bot.ts";

const STOPPED = "I had to stop in the middle of this. Some of it may have been done.";
const asAdmin = ({ guild, self }) =>
  guild.editMember(self.id, { roles: [...guild.member(self.id).roles, guild.addRole("Admin", ["Administrator"]).id] });
const waitUntil = (time) => expect.poll(() => Date.now()).toBeGreaterThan(time);

describe("Discord's outage is waited out", SIMULATED, () => {
  test("by a DM after a sleep", async () => {
    const bot = await startBot("recovery");
    await bot.say("!dm");
    bot.fail(/^POST \/users\/@me\/channels/, { status: 503, times: 5 });
    await bot.skip(HOUR);
    await bot.skip(MINUTE);
    expect(bot.said(bot.dm(bot.users.owner))).toEqual([expect.stringContaining("attention")]);
  });

  test("by a loop, which tries only the failed step again", async () => {
    const bot = await startBot("recovery", { before: asAdmin });
    bot.fail(/^PATCH \/channels/, { status: 503, times: 5 });
    await bot.say("!topic");
    await bot.skip(10 * MINUTE);
    expect([bot.channels.general.topic, await bot.say("!state")]).toEqual(["Paid", ["1000 0 100"]]);
  });
});

test.each([
  ["after", "!report", "1000 0 100"],
  ["beside", "!parallel", "1000 100 0"],
])("a loop whose outside work fails %s a write tries only that work again", async (_, text, state) => {
  const bot = await startBot("recovery");
  await bot.say(text);
  await bot.skip(10 * MINUTE);
  expect([bot.outside.hits, await bot.say("!state")]).toEqual([{ "/report": 3 }, [state]]);
});

test("a sleep and a job that fall due while the token is refused are sent with the new one", SIMULATED, async () => {
  const bot = await startBot("recovery");
  await bot.say("!both");
  await bot.restart({ DISCORD_TOKEN: "reset" });
  expect(await bot.skip(2 * HOUR)).toEqual([]);
  await bot.restart({ DISCORD_TOKEN: bot.discord.token });
  await bot.skip(HOUR);
  expect(bot.said().sort()).toEqual(["job", "sleep"]);
});

test("a sleep, a job and a loop outlast a rollback that removes their code", SIMULATED, async () => {
  const bot = await startBot("recovery", { before: asAdmin });
  await bot.say("!topic");
  await bot.say("!both");
  await bot.restart({ VERSION: "rolled back" });
  expect(await bot.skip(2 * HOUR)).toEqual([]);
  expect(bot.errors("job-waiting")).toMatchObject([{ job: "ring" }]);
  await bot.restart({ VERSION: "" });
  await bot.skip(DAY);
  expect([bot.said().sort(), await bot.say("!state")]).toEqual([["job", "sleep"], ["1000 0 200"]]);
});

test("a job and a loop whose code is away for 30 days are dropped", SIMULATED, async () => {
  const bot = await startBot("recovery", { before: asAdmin, failOnError: false });
  await bot.say("!topic");
  await bot.say("!both");
  await bot.restart({ VERSION: "rolled back" });
  await bot.skip(31 * DAY);
  expect(bot.errors("job-waiting").at(-1).error.message).toContain("1 such job(s) were 30 days overdue");
  expect(await bot.sql("SELECT name FROM edgecog_jobs UNION SELECT name FROM edgecog_loops")).toEqual([]);
});

test("a job whose code is away is reported, though a job of a disabled extension is due first", SIMULATED, async () => {
  const bot = await startBot("recovery", { failOnError: false });
  await bot.say("!shelve");
  await bot.say("!both");
  await bot.restart({ VERSION: "rolled back" });
  await bot.skip(2 * HOUR);
  expect(bot.errors("job-waiting")).toMatchObject([{ job: "ring" }]);
});

test("a run that gets further on each try is not set aside", SIMULATED, async () => {
  const bot = await startBot("recovery");
  const holds = [1, 2, 3, 4, 5, 6, 7].map((n) => bot.hold(isMessage(`message ${n}`), "after"));
  bot.post("!ten");
  for (const { reached } of holds) await reached.then(() => bot.restart()).then(() => bot.worker.status());
  await bot.idle();
  expect(bot.said()).toEqual(Array.from({ length: 10 }, (_, n) => `message ${n + 1}`));
});

test.each([
  ["!spin", /25000 steps, the limit.*ctx\.each/],
  ["!huge", /the limit is 131072/],
  ["!hugemany", /the limit is 131072/],
])("%s cannot spin on a limit", async (text, message) => {
  const bot = await startBot("recovery", { failOnError: false });
  await bot.say(text);
  await expect.poll(() => bot.said()).toEqual([STOPPED]);
  expect(bot.errors("run-stopped")).toMatchObject([{ error: { message: expect.stringMatching(message) } }]);
});

test("a cancelled job frees its key", async () => {
  const bot = await startBot("recovery");
  await bot.say("!again");
  expect(await bot.skip(HOUR)).toEqual(["second"]);
});

test("a sleep that the handler does not await goes on, unless it lost a race", async () => {
  const bot = await startBot("recovery");
  await bot.say("!race");
  await bot.say("!brief");
  await bot.skip("10s");
  expect([bot.said(), (await bot.worker.status()).nextWake]).toEqual([["First"], undefined]);
});

test("a branch goes on after another has failed the handler, which is logged once", async () => {
  const bot = await startBot("recovery", { failOnError: false });
  await bot.say("!halves");
  await bot.skip(HOUR);
  expect([await bot.say("!state"), bot.errors("handler-failed").length]).toEqual([["900 100 0"], 1]);
});

test("in a loop, such a sleep is dropped, and logged with the fix", async () => {
  const bot = await startBot("recovery");
  await bot.say("!stray");
  expect(bot.errors("left-behind")).toMatchObject([
    { loop: "stray", error: { message: expect.stringMatching(/sleep.*Await it/) } },
  ]);
});

test("a reaction during a sleep is no answer to the wait after it", SIMULATED, async () => {
  const bot = await startProxiedBot("recovery");
  await bot.say("!draw");
  await bot.react("🐇");
  // A slow network, which makes the reaction seem a second younger.
  bot.proxy.onBatch = (forward) => sleep(1000).then(forward);
  expect(await bot.skip("30s")).toEqual([]);
  expect(await bot.react("🐢")).toMatchObject([{ content: "🐢" }]);
});

test("nor is it one if the skip begins while the bridge still has an event to deliver", SIMULATED, async () => {
  const bot = await startProxiedBot("recovery");
  const [message] = await bot.ask("!draw");
  await bot.react("🐇");
  bot.proxy.onBatch = (forward) => sleep(1500).then(forward);
  bot.post("!state");
  expect(await bot.skip("30s")).toEqual(["1000 0 0"]);
  expect(await bot.react("🐢", { message })).toMatchObject([{ content: "🐢" }]);
});

test.each([
  ["!tempban SAM", /^PUT .*bans/, (bot) => expect(bot.guild.bans.size).toBe(0)],
  ["!promise", /^POST .*messages/, (bot) => expect(bot.said()).toEqual(["I will", "1000 0 1"])],
])("%s, once begun, is not dropped for its age", SIMULATED, async (text, call, check) => {
  const bot = await startBot("recovery", { bridge: { BRIDGE_MAX_AGE_SECONDS: "1" } });
  const held = bot.hold(call, "after");
  bot.post(text.replace("SAM", `<@${bot.users.sam.id}>`));
  await held.reached;
  await bot.worker.kill();
  await waitUntil(Date.now() + 1200);
  await bot.during(() => bot.worker.start());
  await bot.skip(HOUR);
  await bot.say("!state");
  check(bot);
});

test(
  "a click that was acknowledged in any way is finished after a crash, and one that was not is dropped",
  SIMULATED,
  async () => {
    const bot = await startBot("recovery");
    bot.discord.setInteractionsUrl(undefined);
    bot.outside.shut("/slow");
    await bot.say("!offer");
    const ways = ["defer", "modal", "secret", "slow", "update"];
    const holds = [
      bot.hold(({ body }) => body?.data?.content === "Never seen"),
      ...ways.map(() => bot.hold(/callback$/, "after")),
    ];
    const clicks = [...ways, "unheard"].map((label) => bot.press(label).catch(() => {}));
    await Promise.all(holds.map(({ reached }) => reached));
    await bot.worker.kill();
    await Promise.all(clicks);
    await waitUntil(Date.now() + 1500);
    bot.outside.open("/slow");
    await bot.during(() => bot.worker.start());
    // The form may not have been shown, so a button offers it again.
    await bot.skip(HOUR);
    expect([await bot.say("!claims"), (await bot.counters()).dropped.late]).toEqual([[ways.join(" ")], 1]);
  },
);

test("a run whose journal is lost finishes when its scope next wakes", SIMULATED, async () => {
  const bot = await startBot("recovery", { bridge: {} });
  const held = bot.hold(isMessage("Moving"));
  bot.post("!move");
  await held.reached;
  await Promise.all([bot.worker.kill(), bot.stack.bridge.stop("SIGKILL")]);
  for (const suffix of ["", "-wal"]) rmSync(bot.stack.journal + suffix, { force: true });
  await bot.worker.start();
  bot.stack.bridge = bot.stack.spawnBridge();
  await bot.idle();
  await bot.say("!race");
  expect(await bot.say("!state")).toEqual(["900 100 0"]);
});

test.each([
  ["in time counts", 0, "Right."],
  ["too late does not", 4200, "Too slow."],
])("an answer that is typed while the Worker is down, and %s", SIMULATED, async (_, after, verdict) => {
  const bot = await startBot("recovery");
  await bot.say("!quiz");
  const asked = Date.now();
  await bot.worker.kill();
  await waitUntil(asked + after);
  bot.post("42");
  await waitUntil(asked + 5000);
  await bot.during(() => bot.worker.start());
  expect(bot.said().slice(1)).toEqual([verdict]);
});

test.each(["!posts", "!fetches"])(
  "%s calls each of 60 addresses once, with 50 subrequests allowed",
  SIMULATED,
  async (text) => {
    const bot = await startBot("recovery");
    await bot.say("!scarce");
    await bot.say(text);
    await expect.poll(() => bot.said()).toEqual(["Posted"]);
    expect(Object.values(bot.outside.hits)).toEqual(Array(60).fill(1));
    await bot.restart();
  },
);

test("a join whose acknowledgement is lost is handled once, however many jobs run meanwhile", SIMULATED, async () => {
  const bot = await startProxiedBot("recovery");
  await bot.during(() => Array.from({ length: 5 }, () => bot.post("!jobs")));
  const lost = Promise.withResolvers();
  bot.proxy.onBatch = async (forward) => {
    bot.proxy.onBatch = () => Promise.reject(new Error("down"));
    throw lost.resolve(await forward());
  };
  bot.guild.addMember(bot.addUser("zoe"));
  await lost.promise;
  await bot.worker.status(2 * HOUR);
  await expect.poll(() => bot.worker.status(), { timeout: 50_000 }).toMatchObject({ busy: false });
  bot.proxy.onBatch = undefined;
  expect(await bot.say("!state")).toEqual(["1000 0 1"]);
});

describe("a call that Discord would carry out twice", () => {
  const made = (bot) => bot.calls.filter(({ path }) => path.endsWith("/webhooks")).length;

  test("is not made again after a crash: the step throws, and `finally` runs", SIMULATED, async () => {
    const bot = await startBot("recovery", { before: asAdmin, failOnError: false });
    const held = bot.hold(/^POST \/webhooks\//, "after");
    bot.post("!relay");
    await held.reached;
    await bot.during(() => bot.restart());
    await expect.poll(() => bot.said().at(-1)).toMatch(/went wrong/);
    const calls = bot.calls.filter(({ path }) => path.startsWith("/webhooks/")).map(({ method }) => method);
    expect(calls).toEqual(["POST", "DELETE"]);
    expect(bot.errors("handler-failed")).toMatchObject([{ error: { message: expect.stringMatching(/cut off/) } }]);
  });

  test("is not made again by a loop's retry", async () => {
    const bot = await startBot("recovery", { before: asAdmin, failOnError: false });
    bot.fail(/webhooks$/);
    await bot.say("!hooks");
    await bot.skip(10 * MINUTE);
    expect([made(bot), bot.errors("handler-failed")]).toMatchObject([1, [{ error: { status: 500 } }]]);
  });

  test.each([
    [500, 1, /went wrong/],
    [503, 2, /Made/],
  ])("is sent, after a %i, %i time(s)", async (status, times, said) => {
    const bot = await startBot("recovery", { before: asAdmin, failOnError: false });
    bot.fail(/webhooks$/, { status });
    expect([await bot.say("!hook"), made(bot)]).toEqual([[expect.stringMatching(said)], times]);
  });
});
