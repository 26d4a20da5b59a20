// The test plays a scope with many waits, and both an older and a newer bridge.
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { Signer } from "../../src/protocol/index.ts";
import { scopeOf } from "../formats/sql.ts";
import { startBot } from "../support/bot.ts";

const SCOPE = "guild:1";
const OLDER = { "x-edgecog-flush": "1" };
const NEWER = { ...OLDER, "x-edgecog-changes": "1" };

const waitOf = (n, channelId = "1191168914252365825") => ({
  id: `0 ${1585696146083282945n + BigInt(n)}`,
  type: "MESSAGE_CREATE",
  channelId,
  userId: String(1191168914252365000n + BigInt(n)),
  after: "1191168914252365824",
});
const waitsOf = (from, to) => Array.from({ length: to - from }, (_, n) => waitOf(from + n));
const idsOf = (waits) => waits.map(({ id }) => id).sort();

async function start(options = { start: false }) {
  const bot = await startBot("called", options);
  const call = async (...args) =>
    (await bot.fetch("call", { method: "POST", body: JSON.stringify(["bot", ...args]) })).json();
  const change = (from, parts, scope = SCOPE) =>
    call("changeInterest", scope, { from, revision: from + 1, rest: {}, opened: [], closed: [], ...parts });
  /** Opens a control socket. `snapshot` is the scope's interest at that time, and `frames` are those that come later. */
  async function listen(abilities) {
    const headers = { ...(await new Signer(bot.stack.secret).headers("")), ...abilities };
    const socket = new WebSocket(`${bot.worker.url.replace("http", "ws")}/gateway/control`, { headers });
    onTestFinished(() => socket.terminate());
    const frames = [];
    socket.on("error", () => {}).on("message", (data) => frames.push(JSON.parse(String(data))));
    await expect.poll(() => frames.at(-1)?.op).toBe("current");
    return { snapshot: new Map(frames.splice(0).flatMap(({ scopes = [] }) => scopes)).get(SCOPE), frames };
  }
  return { bot, call, change, listen };
}

test("a change applies only to the revision that it was made from", async () => {
  const { call, change, listen } = await start();
  expect([await change(3, { opened: waitsOf(0, 1) }), await call("hasPublished", SCOPE)]).toEqual([false, false]);
  expect(await change(0, { opened: waitsOf(0, 2), rest: { switches: { log: true } } })).toBe(true);
  expect(await change(0, { opened: waitsOf(5, 6) })).toBe(false);
  expect(await change(1, { opened: waitsOf(2, 3), closed: [waitOf(0).id] })).toBe(true);
  await call("publishInterest", SCOPE, 1, { waits: [] });
  expect((await listen(NEWER)).snapshot).toEqual({ waits: waitsOf(1, 3) });
});

test("a newer bridge is sent the difference, and an older bridge the whole interest", async () => {
  const { call, change, listen } = await start();
  await call("publishInterest", SCOPE, 1, { waits: waitsOf(0, 80) });
  const [older, newer] = [await listen(OLDER), await listen(NEWER)];
  const parts = { rest: { switches: { log: true } }, opened: waitsOf(80, 81), closed: [waitOf(79).id] };
  await change(1, parts);
  await expect.poll(() => newer.frames).toEqual([{ op: "change", scope: SCOPE, ...parts }]);
  const whole = { ...parts.rest, waits: [...waitsOf(0, 79), waitOf(80)] };
  await expect.poll(() => older.frames).toEqual([{ op: "scopes", scopes: [[SCOPE, whole]] }]);
});

test("among 20,000 waits, only the rows of those that differ are written", async () => {
  const { bot, call, change, listen } = await start();
  await change(0, { opened: waitsOf(0, 1) });
  await bot.usage();
  await change(1, { opened: waitsOf(1, 50) });
  expect((await bot.usage()).rowsWritten).toBe(1);

  await call("publishInterest", SCOPE, 3, { waits: waitsOf(0, 20_000) });
  await bot.usage();
  await change(3, { opened: waitsOf(20_000, 20_001), closed: [waitOf(19_999).id] });
  const { rowsWritten, rowsRead } = await bot.usage();
  expect(rowsWritten).toBe(3);
  expect(rowsRead).toBeLessThan(10);

  const waits = waitsOf(1, 20_002);
  await call("publishInterest", SCOPE, 5, { waits });
  // One of the two new waits takes the closed wait's place in the scope's row.
  expect((await bot.usage()).rowsWritten).toBe(2);
  await bot.worker.restart();
  expect(idsOf((await listen(NEWER)).snapshot.waits)).toEqual(idsOf(waits));
});

test("a scope's interest lasts until its last wait closes, wherever that wait is stored", async () => {
  const { change, listen } = await start();
  await change(0, { opened: waitsOf(0, 60) });
  await change(1, { closed: idsOf(waitsOf(0, 59)) });
  expect((await listen(NEWER)).snapshot).toEqual({ waits: [waitOf(59)] });
  await change(2, { opened: [waitOf(59, "2")] });
  expect((await listen(NEWER)).snapshot).toEqual({ waits: [waitOf(59, "2")] });
  await change(3, { closed: [waitOf(59).id] });
  expect((await listen(NEWER)).snapshot).toBeUndefined();
});

test("a scope that is taken off the list leaves no waits behind", async () => {
  const { call, change, listen } = await start();
  await change(0, { opened: waitsOf(0, 60) });
  await call("unlistScope", SCOPE);
  await change(0, { opened: waitsOf(0, 1) });
  expect((await listen(NEWER)).snapshot).toEqual({ waits: waitsOf(0, 1) });
});

test("waits that are stored in format 1 are read", async () => {
  const { bot, call, listen } = await start();
  await call("publishInterest", SCOPE, 1, { waits: waitsOf(0, 1) });
  const exec = await scopeOf(bot.worker, "bot");
  await exec(
    "CREATE TABLE edgecog_interest_waits (scope TEXT, id TEXT, wait TEXT NOT NULL, PRIMARY KEY (scope, id)) WITHOUT ROWID",
  );
  await exec(
    `INSERT INTO edgecog_interest_waits VALUES ('${SCOPE}', '${waitOf(1).id}', '${JSON.stringify(waitOf(1))}')`,
  );
  await exec("INSERT INTO edgecog_meta VALUES ('interest waits format', '1')");
  await bot.worker.restart();
  expect((await listen(NEWER)).snapshot).toEqual({ waits: waitsOf(0, 2) });
});

test.for([false, true])("the bridge follows changes among 20,000 waits (hosted: %s)", async (isHosted) => {
  const { bot, call, change } = await start({ isHosted });
  const scope = `guild:${bot.guild.id}`;
  const forwardedAfter = async (act) => {
    const before = (await bot.counters()).forwarded;
    await act();
    await call("confirmInterest");
    await bot.idle();
    return (await bot.counters()).forwarded - before;
  };
  const wait = { ...waitOf(20_000, bot.channels.general.id), userId: bot.users.owner.id };
  await call("publishInterest", scope, 1, { waits: waitsOf(0, 20_000) });
  await bot.say("!ping");
  expect(await forwardedAfter(() => bot.say("early"))).toBe(0);
  // The bridge looks back, and finds both of the owner's messages.
  expect(await forwardedAfter(() => change(1, { opened: [wait] }, scope))).toBe(2);
  expect(await forwardedAfter(() => bot.say("answer"))).toBe(1);
  expect(await forwardedAfter(() => change(2, { closed: [wait.id] }, scope))).toBe(0);
  expect(await forwardedAfter(() => bot.say("late"))).toBe(0);
});
