// What Cloudflare would bill. Most commands, and every cron tick, find their scope hibernating.
import { expect, test } from "vitest";
import { scopeOf } from "../formats/sql.ts";
import { SIMULATED, startBot } from "../support/bot.ts";
import { startPlanBot } from "../support/plans.ts";

const env = { EDGECOG_COUNT_ROWS: "1" };

async function costOfWaking(bot, name, act) {
  await bot.idle();
  await bot.worker.miniflare.unsafeEvictDurableObject("bot", "Scope", { name, webSockets: "hibernate" });
  const before = await bot.worker.tool("counts");
  await act();
  await bot.idle();
  const after = await bot.worker.tool("counts");
  return Object.fromEntries(Object.keys(after).map((key) => [key, after[key] - before[key]]));
}

test("a command that wakes its scope writes one row, and leaves a reminder's alarm as it is", async () => {
  const bot = await startBot(undefined, { env });
  await bot.say("!remind 3d stretch");
  const cost = await costOfWaking(bot, `guild:${bot.guild.id}`, () => bot.say("!ping"));
  expect(cost).toMatchObject({ started: 1, requests: 1, alarms: 0, rowsWritten: 1 });
  await bot.skip("4d");
  expect(bot.said().at(-1)).toContain("stretch");
});

test("a cron tick with nothing due writes nothing", async () => {
  const bot = await startBot("steps", { env });
  await bot.worker.cron();
  expect(await costOfWaking(bot, "bot", () => bot.worker.cron())).toMatchObject({ started: 1, rowsWritten: 0 });
});

async function known() {
  const bot = await startBot("billed");
  await bot.say("!ping");
  await bot.skip("1s");
  await bot.usage();
  return bot;
}

// The simulator must bill as workerd does, or its budgets would mean nothing.
for (const [where, options] of Object.entries({ "on workerd": {}, "in the simulator": SIMULATED }))
  test.for([
    ["!ping", 0, 1],
    ["!ping", 700, 1],
    ["!twice", 300, 2],
    ["!bump", 0, 3],
    ["!bump", 700, 3],
  ])(
    `%s, with Discord at %i ms, is one request and writes %i row(s) ${where}`,
    options,
    async ([line, ms, rowsWritten]) => {
      const bot = await known();
      // The first use makes the tables.
      await bot.say(line);
      await bot.usage();
      bot.latency(ms);
      await bot.say(line);
      expect(await bot.usage()).toMatchObject({ workerRequests: 1, objectRequests: 1, rowsWritten });
    },
  );

test("a new user's first write makes only the tables that it needs, and is billed for them", async () => {
  const bot = await startPlanBot({ plan: undefined });
  await bot.say("!ping");
  await bot.usage();
  await bot.say("!earn");
  const tables = await (await scopeOf(bot.worker, `user:${bot.users.owner.id}`))(
    "SELECT name FROM sqlite_master WHERE name LIKE 'edgecog%' ORDER BY name",
  );
  expect(tables.map(({ name }) => name)).toEqual(["edgecog_meta", "edgecog_receipts", "edgecog_values"]);
  const { rowsWritten } = await bot.usage();
  expect(rowsWritten).toBeGreaterThan(2 * tables.length);
});

test("a batch of commands that each update a store and reply shares its commits", async () => {
  const bot = await startBot("billed", { discord: { rateLimits: false } });
  await bot.say("!bump");
  const users = Array.from({ length: 50 }, (_, n) => bot.guild.addMember(bot.addUser(`user${n}`)).user);
  await bot.usage();
  expect(await bot.during(() => users.map((as) => bot.post("!bump", { as })))).toHaveLength(50);
  // Each command writes its value. With commits of their own, they would write the row of recent runs 80 times.
  expect((await bot.usage()).rowsWritten).toBeLessThan(115);
});

test("a slash command over HTTP writes four rows", async () => {
  const bot = await known();
  bot.latency(700);
  await bot.slash("ping");
  expect(await bot.usage()).toMatchObject({ rowsWritten: 4 });
});

test("a reminder writes ten rows at most, from start to end", async () => {
  const bot = await known();
  // The first reminder makes the tables. Both are over before the scope's lease of a week is.
  await bot.say("!remind");
  await bot.skip("73h");
  await bot.usage();
  bot.latency(300);
  await bot.say("!remind");
  expect(await bot.skip("73h")).toEqual(["Stretch"]);
  // The cron trigger notes now and then that it has fired.
  expect((await bot.usage()).rowsWritten - 1).toBeLessThanOrEqual(10);
});

test.for(["5s", "1m", "1h"])("a run of an empty loop of every %s writes three rows at most", async (every) => {
  const bot = await known();
  await bot.say(`!start ${every}`);
  await bot.skip(every);
  await bot.usage();
  for (let run = 0; run < 3; run++) await bot.skip(every);
  const { rowsWritten } = await bot.usage();
  expect(rowsWritten).toBeGreaterThanOrEqual(6);
  expect(rowsWritten).toBeLessThanOrEqual(9);
});

test("reading a new user's store makes nothing, and the store still works after a restart", async () => {
  const bot = await known();
  expect([await bot.say("!theme"), (await bot.usage()).rowsWritten]).toEqual([["plain"], 2]);
  const sql = await scopeOf(bot.worker, `user:${bot.users.owner.id}`);
  expect(await sql("SELECT name FROM sqlite_master WHERE name LIKE 'edgecog%'")).toEqual([]);
  await bot.during(() => bot.restart());
  await bot.say("!dark");
  expect(await bot.say("!theme")).toEqual(["dark"]);
  const again = await scopeOf(bot.worker, `user:${bot.users.owner.id}`);
  expect(await again("SELECT value FROM edgecog_meta WHERE key = 'name'")).toEqual([
    { value: `"user:${bot.users.owner.id}"` },
  ]);
});

test("a large value that is changed from another scope leaves no copies", async () => {
  const bot = await known();
  for (let n = 0; n < 5; n++) await bot.say("!page");
  const sql = await scopeOf(bot.worker, "bot");
  await expect.poll(() => sql("SELECT id FROM edgecog_receipts")).toEqual([]);
});

test("a listener with a cooldown and a store writes two rows, and its cooldown outlasts thousands of others", async () => {
  const bot = await startBot("billed", { discord: { record: false } });
  await bot.say("!levels");
  await bot.say("!bump", { as: bot.users.ada });
  await bot.usage();
  await bot.say("hello");
  expect((await bot.usage()).rowsWritten).toBe(2);
  await bot.during(() => {
    for (let n = 0; n < 2400; n++) bot.post("hi", { as: bot.guild.addMember(bot.addUser(`user${n}`)).user });
  });
  await bot.restart();
  await bot.renewBridge();
  expect(await bot.say("!bump")).toEqual(["11"]);
  const [{ pages }] = await bot.sql("SELECT count(*) AS pages FROM edgecog_marks WHERE lane = ''");
  expect(pages).toBeLessThanOrEqual(20);
});

test("a slow run holds up no later command, and its event is taken once though it is sent again", async () => {
  const bot = await known();
  const held = bot.hold((call) => call.body?.content === "On");
  bot.post("!levels");
  await held.reached;
  const channel = bot.channels["off-topic"];
  bot.post("!ping", { as: bot.users.ada, channel });
  await expect.poll(() => bot.said(channel), { interval: 10 }).toEqual(["Pong"]);
  held.release();
  await bot.idle();
  // Taken again, the first message would earn XP, since the extension is on by then.
  const sql = `SELECT value FROM edgecog_values WHERE id = '${bot.users.owner.id}'`;
  expect([bot.said(), await bot.sql(sql)]).toEqual([["Pong", "On"], []]);
});
