// A guild goes on working through a raid, a flood and a backlog. The times here are the simulator's, and so are exact.
import { describe, expect, test } from "vitest";
import { scopeOf } from "../formats/sql.ts";
import { MINUTE, SIMULATED } from "../support/bot.ts";
import { startCrowdBot, times } from "../support/crowds.ts";
import { start as startOperated } from "../support/operating.ts";

const LIMITED = { discord: { rateLimits: true } };
const LONG = { timeout: 20 * MINUTE };

async function raided(count, listeners = ["welcome"]) {
  const bot = await startCrowdBot(listeners, LIMITED);
  bot.latency(50);
  bot.raid(count);
  await expect.poll(() => bot.saidWith("Welcome").length).toBeGreaterThan(5);
  return bot;
}

describe("while 500 welcomes wait for one channel's rate limit", () => {
  test(
    "sleeps, jobs, waits and confirms go on, and each member is then welcomed once, in order",
    SIMULATED,
    async () => {
      const bot = await raided(500);
      const channel = bot.channels["off-topic"];
      bot.post("!nap", { channel });
      expect(await bot.timeUntil("Awake", channel)).toBeLessThan(3000 + 2000);
      bot.post("!ring", { channel });
      expect(await bot.timeUntil("Ring", channel)).toBeLessThan(3000 + 2000);
      bot.post("!name", { channel });
      await bot.timeUntil("Name?", channel);
      bot.post("Ada", { channel });
      expect(await bot.timeUntil("Hello Ada", channel)).toBeLessThan(2000);

      // The welcomes leave a part of their own channel's limit to commands.
      bot.post("!lockdown");
      expect(await bot.timeUntil("Lock down?")).toBeLessThan(2000);
      await bot.press("Yes");
      expect(await bot.timeUntil("Locked")).toBeLessThan(5000 + 2000);
      expect(bot.errors("scope-behind")).toHaveLength(1);
      expect(bot.errors("scope-caught-up")).toEqual([]);

      await expect.poll(() => bot.saidWith("Welcome").length, LONG).toBe(500);
      await bot.idle();
      expect(bot.saidWith("Welcome")).toEqual(times(500, (n) => `Welcome raider${n}`));
      expect(bot.logs.worker.map(({ event }) => event)).toEqual(["scope-behind", "scope-caught-up"]);
      expect(bot.calls.filter(({ status }) => status === 429)).toEqual([]);
    },
  );

  test("a listener that writes to another channel is not held up", SIMULATED, async () => {
    const bot = await raided(500, ["welcome", "farewell"]);
    bot.guild.removeMember(bot.users.sam.id);
    expect(await bot.timeUntil("Farewell sam", bot.channels["off-topic"])).toBeLessThan(2000);
  });

  test("a long job in that channel is not replayed for each of its messages", SIMULATED, async () => {
    const bot = await raided(400);
    bot.post("!announce");
    await expect.poll(() => bot.said(), LONG).toContain("Line 149");
    expect(bot.logs.worker.filter(({ message }) => message?.includes("A pass has begun")).length).toBeLessThan(55);
  });

  test("crashes lose and double no welcome, and the scope says only once that it is behind", SIMULATED, async () => {
    const bot = await raided(200);
    for (const count of [20, 40, 60, 80, 100, 120, 140]) {
      await expect.poll(() => bot.saidWith("Welcome").length, LONG).toBeGreaterThan(count);
      const held = bot.hold((call) => call.method === "POST", "after");
      await held.reached;
      await bot.worker.restart();
      held.release();
    }
    await expect.poll(() => bot.errors("scope-caught-up").length, LONG).toBe(1);
    await expect.poll(() => bot.sql("SELECT id FROM edgecog_runs"), LONG).toEqual([]);
    expect(bot.saidWith("Welcome").sort()).toEqual(times(200, (n) => `Welcome raider${n}`).sort());
    expect(bot.errors("scope-behind")).toHaveLength(1);
  });
});

test("after a crash, a message that was sent is repeated ahead of those that only waited", SIMULATED, async () => {
  const bot = await startCrowdBot(["vet"], LIMITED);
  const stored = async () => (await bot.sql("SELECT id FROM edgecog_runs")).length;
  const sends = () => bot.calls.filter(({ body }) => body?.content === "Welcome person0");
  for (const path of ["/vet/raider", "/vet/person"]) bot.outside.shut(path);
  bot.raid(90);
  bot.people(1);
  await expect.poll(stored).toBe(91);
  // The last to join is welcomed first, and Discord's answer is lost in the crash.
  const held = bot.hold((call) => call.method === "POST", "after");
  bot.outside.open("/vet/person");
  await held.reached;
  bot.outside.open("/vet/raider");
  bot.post("!nap", { channel: bot.channels["off-topic"] });
  await bot.timeUntil("Awake", bot.channels["off-topic"]);
  const crashed = Date.now();
  await bot.worker.restart();
  held.release();
  await expect.poll(() => sends().length, LONG).toBe(2);
  expect(Date.now() - crashed).toBeLessThan(30_000);
  await expect.poll(stored, LONG).toBe(0);
  expect(bot.saidWith("Welcome")).toHaveLength(91);
});

test("a crowd that several crashes cut off is tried again in ever smaller groups", SIMULATED, async () => {
  const bot = await startCrowdBot(["lookup"]);
  const lookups = () => bot.outside.hits["/lookup"];
  bot.outside.shut("/lookup");
  bot.raid(30);
  await expect.poll(async () => (await bot.sql("SELECT id FROM edgecog_runs")).length).toBe(30);
  const groups = [];
  for (let restarts = 0; restarts < 4; restarts++) {
    const before = lookups();
    await bot.worker.restart();
    await expect.poll(lookups, LONG).toBeGreaterThan(before);
    bot.post("!ping");
    await expect.poll(() => bot.saidWith("Pong").length).toBe(restarts + 1);
    groups.push(lookups() - before);
  }
  expect(groups).toEqual([30, 30, 25, 5]);
  await bot.during(() => bot.outside.open("/lookup"));
  await expect.poll(() => bot.say("!heard"), LONG).toEqual(["30"]);
});

test("a line goes on when its runs are tried in small groups, after several restarts", SIMULATED, async () => {
  const bot = await startCrowdBot(["vet"], LIMITED);
  const welcomes = () => bot.saidWith("Welcome").length;
  bot.outside.shut("/vet/raider");
  bot.raid(40);
  bot.people(50);
  await expect.poll(welcomes).toBeGreaterThan(5);
  bot.outside.open("/vet/raider");
  for (let restarts = 0; restarts < 5; restarts++) {
    const before = welcomes();
    await expect.poll(welcomes, LONG).toBeGreaterThan(before);
    await bot.worker.restart();
  }
  await expect.poll(welcomes, LONG).toBe(90);
});

test(
  "a listener that is slow outside Discord has 100 runs in memory, and holds up nothing else",
  SIMULATED,
  async () => {
    const bot = await startCrowdBot(["lookup", "farewell"]);
    bot.outside.shut("/lookup");
    bot.raid(1000);
    bot.post("!ping");
    expect(await bot.timeUntil("Pong")).toBeLessThan(2000);
    bot.guild.removeMember(bot.users.sam.id);
    expect(await bot.timeUntil("Farewell sam", bot.channels["off-topic"])).toBeLessThan(2000);
    expect(bot.outside.hits["/lookup"]).toBe(100);
    await bot.during(() => bot.outside.open("/lookup"));
    expect([await bot.say("!heard"), bot.outside.hits["/lookup"]]).toEqual([["1000"], 1000]);
  },
);

test("an event is not handled before an earlier one about the same member that waits for room", SIMULATED, async () => {
  const bot = await startCrowdBot(["lookup", "farewell"]);
  const farewells = () => bot.saidWith("Farewell", bot.channels["off-topic"]);
  bot.outside.shut("/lookup");
  const [first, ...others] = bot.people(300);
  for (const { id } of [first, others.at(-1)]) bot.guild.removeMember(id);
  // The first member's listener has begun, and so is passed after 30 seconds.
  await expect.poll(farewells, LONG).toEqual(["Farewell person0"]);
  bot.post("!nap");
  await bot.timeUntil("Awake");
  expect(farewells()).toEqual(["Farewell person0"]);
  await bot.during(() => bot.outside.open("/lookup"));
  expect(farewells()).toEqual(["Farewell person0", "Farewell person299"]);
});

test("150 events about one message keep their order through a crash", SIMULATED, async () => {
  const bot = await startCrowdBot(["stars"]);
  const [people, message] = [bot.people(150), bot.post("A gem")];
  await bot.idle();
  const star = (users) => users.map((user) => bot.world.app.react(user, message, "⭐"));
  const queued = async () => (await bot.sql("SELECT id FROM edgecog_runs WHERE state = 'queued'")).length;
  bot.outside.shut("/lookup");
  star(people.slice(0, 70));
  await expect.poll(queued).toBe(69);
  star(people.slice(70));
  await expect.poll(queued).toBeGreaterThan(69);
  await bot.worker.restart();
  await bot.during(() => bot.outside.open("/lookup"));
  expect(bot.said()).toEqual(people.map(({ id }) => `Star ${id}`));
});

test("slash commands that find no room are acknowledged in time, and answered later", SIMULATED, async () => {
  const bot = await startCrowdBot([]);
  const caller = { user: bot.users.owner, channel: bot.channels.general };
  bot.outside.shut("/slow");
  const exchanges = await Promise.all(times(270, () => bot.discord.interactions.slash(caller, "slow", {})));
  await expect.poll(() => exchanges.filter(({ callback }) => callback).length, { timeout: 3000 }).toBe(270);
  expect(bot.outside.hits["/slow"]).toBe(250);
  await bot.during(() => bot.outside.open("/slow"));
  expect(bot.saidWith("Done")).toHaveLength(270);
});

test("600 members who are each awaited are all kicked, and a confirm works meanwhile", SIMULATED, async () => {
  const bot = await startCrowdBot(["verify"]);
  const before = bot.guild.members.size;
  await bot.during(() => bot.raid(600));
  await bot.say("!lockdown");
  expect((await bot.click("Yes")).said).toContain("Locked");
  await bot.skip("11m");
  expect(bot.guild.members.size).toBe(before);
});

test("a parked run's other branch goes on in time, and a send that is not awaited is made", SIMULATED, async () => {
  const bot = await raided(300, ["welcome", "branches"]);
  const channel = bot.channels["off-topic"];
  bot.guild.removeMember(bot.users.sam.id);
  expect(await bot.timeUntil("Woke", channel)).toBeLessThan(3000 + 2000);
  expect(bot.said()).not.toContain("Left");
  await bot.idle();
  expect([bot.saidWith("Left"), bot.said(channel)]).toEqual([["Left"], ["Woke"]]);
});

test("300 runs that update one value of the bot's all count", SIMULATED, async () => {
  const bot = await startCrowdBot(["total"]);
  await bot.during(() => bot.flood(300));
  expect(await bot.say("!total")).toEqual(["300"]);
});

describe("a listener's cooldown for each user", () => {
  async function chatter(answer) {
    const bot = await startCrowdBot(["earn"], { failOnError: false });
    const people = bot.people(99);
    await bot.idle();
    bot.serve("http://reach.example", ({ url }) => answer(url, people));
    for (const as of people) bot.post("flood", { as });
    bot.post("!ping");
    return bot;
  }

  test("holds up no command while the users' scopes are slow", SIMULATED, async () => {
    const slow = Promise.withResolvers();
    const bot = await chatter(() => slow.promise.then(() => new Response()));
    expect(await bot.timeUntil("Pong")).toBeLessThan(2000);
    await bot.during(slow.resolve);
    expect(await bot.say("!heard")).toEqual(["99"]);
  });

  test("fails no batch for one user's broken scope, whose event is taken once that is back", SIMULATED, async () => {
    let isBroken = true;
    const status = (url, [{ id }]) => (isBroken && url.endsWith(id) ? 503 : 200);
    const bot = await chatter((url, people) => new Response(null, { status: status(url, people) }));
    await expect.poll(() => bot.errors("run-stalled").length).toBe(1);
    isBroken = false;
    await bot.skip("10s");
    expect(await bot.say("!heard")).toEqual(["99"]);
    expect(bot.errors("delivery-failed")).toEqual([]);
  });
});

test("the bot scope hears of a backlog and of a stopped run, though the first call is lost", SIMULATED, async () => {
  const bot = await startCrowdBot(["welcome"], { ...LIMITED, env: { LOSSY: "1" }, failOnError: false });
  const sql = await scopeOf(bot.worker, "bot");
  const noted = async () => (await sql("SELECT store FROM edgecog_values ORDER BY store")).map(({ store }) => store);
  bot.post("!spin", { channel: bot.channels["off-topic"] });
  await expect.poll(noted).toContain("~stuck");
  bot.raid(200);
  await expect.poll(noted).toContain("~behind");
});

test("on workerd, doctor names a guild that is behind, and the guild works meanwhile and catches up", async () => {
  const bot = await startCrowdBot(["welcome"], {}, (options) => startOperated(options, "crowds"));
  const isWelcome = ({ body }) => body?.content?.startsWith("Welcome");
  const open = Promise.withResolvers();
  bot.discord.intercept = async (call, proceed) => (isWelcome(call) ? open.promise.then(proceed) : proceed());
  bot.raid(200);
  const channel = bot.channels["off-topic"];
  bot.post("!nap", { channel });
  await bot.timeUntil("Awake", channel);
  await expect.poll(() => bot.errors("scope-behind").length).toBe(1);
  expect((await bot.cli("doctor")).stdout).toMatch(
    new RegExp(`FAULT +Backlog: Behind: guild:${bot.guild.id} \\(19\\d `),
  );
  await bot.during(open.resolve);
  expect(bot.saidWith("Welcome")).toHaveLength(200);
  expect((await bot.cli("doctor")).stdout).toMatch(/ok +Backlog/);
});
