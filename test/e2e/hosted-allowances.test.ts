// The hosted bridge within the limits of Cloudflare's Free plan. Only the simulator shows each invocation and each write.
import { describe, expect, test } from "vitest";
import { HOUR, MINUTE, SIMULATED, startBot } from "../support/bot.ts";
import { addGuilds, channelsRead, logged, missDuring, notesOf } from "../support/catching-up.ts";
import { worldOfTest } from "../support/simulated.ts";

const BRIDGE = "shard:0";
const start = (name, options) => startBot(name, { isHosted: true, ...options });

/** Returns a list that gets, for each alarm of the bridge, the fetches and sockets that it makes from then on. */
function countSubrequests() {
  const world = worldOfTest();
  const counts = [0];
  world.network.fateOf = ({ kind, from, to }) => {
    if (kind === "alarm" && to === BRIDGE) return { onArrival: () => counts.push(0) };
    if (kind === "discord" && from.name === BRIDGE) counts[counts.length - 1]++;
  };
  const connect = world.connect.bind(world);
  world.connect = (...args) => {
    counts[counts.length - 1]++;
    return connect(...args);
  };
  return counts;
}

describe.skipIf(process.env.WORKERD)("no invocation makes over 50 subrequests", () => {
  test("for the lists of `before`", SIMULATED, async () => {
    const bot = await start("missed", { before: (made) => addGuilds(made, 99) });
    // A command saves the session, so that Discord does not replay the guilds with their lists after the restart.
    await bot.say("!echo saved");
    const counts = countSubrequests();
    await bot.restart({ BEFORE: "on" });
    const lists = () => bot.calls.filter(({ path }) => /^\/guilds\/\d+\/(?:roles|channels)$/.test(path));
    await expect.poll(() => lists().length, { timeout: 2 * MINUTE }).toBe(200);
    expect(Math.max(...counts)).toBeLessThanOrEqual(50);
  });

  test("for catching up, which does not wait for the usual alarm", SIMULATED, async () => {
    let channels;
    const bot = await start("missed", { before: (made) => (channels = addGuilds(made, 200)) });
    const counts = countSubrequests();
    missDuring(bot, () => channels.map((channel) => bot.post("hello", { channel })));
    await expect.poll(() => channelsRead(bot).length, { timeout: 40_000 }).toBe(200);
    expect(Math.max(...counts)).toBeLessThanOrEqual(50);
  });
});

/** For each allowance, the statements that fail once it is used up. A call of an object fails for the last two. */
const ALLOWANCES = {
  "rows written": /^(?!SELECT)/,
  "rows read": /^SELECT/,
  duration: /^/,
  "volume of requests": /^$/,
};

/** Has the bridge's object meet a used-up allowance until midnight. Returns that time, and what the object tries. */
function useUp(allowance, statements = ALLOWANCES[allowance]) {
  const { cloudflare, network } = worldOfTest();
  const { storage } = cloudflare.object("Bridge", BRIDGE);
  const meter = { until: new Date().setUTCHours(24, 0, 0, 0), calls: 0 };
  const guard = (name, sqlOf) => {
    const method = storage[name].bind(storage);
    storage[name] = (...args) => {
      if (Date.now() >= meter.until || !statements.test(sqlOf(...args))) return method(...args);
      throw new Error(`Exceeded allowed ${allowance} in Durable Objects free tier.`);
    };
  };
  guard("exec", (sql) => sql);
  guard("setAlarm", (_, isBilled = true) => (isBilled ? "UPDATE" : "SELECT Cloudflare's own"));
  network.fateOf = ({ kind, from }) => {
    if (Date.now() >= meter.until) return undefined;
    if (from.name === BRIDGE) meter.calls++;
    return !allowance.startsWith("rows") && ["rpc", "alarm"].includes(kind) ? { fails: "before" } : undefined;
  };
  return meter;
}

/** Lets time pass, with the cron trigger that a project has. Nothing else wakes the bridge. */
async function liveUntil(time, eachMinute = () => {}) {
  const { cloudflare, scheduler } = worldOfTest();
  while (Date.now() < time) {
    cloudflare.tick().catch(() => {});
    eachMinute();
    await scheduler.sleep(MINUTE);
  }
}

async function startLate() {
  await worldOfTest().scheduler.sleep(new Date().setUTCHours(23, 0, 0, 0) - Date.now());
  return start("missed", { env: { SCRIBE: "on" } });
}

describe.skipIf(process.env.WORKERD)("a used-up allowance", () => {
  test.for(Object.keys(ALLOWANCES))("of %s is waited out, and the bot then catches up", SIMULATED, async (name) => {
    const bot = await startLate();
    const { gateway } = bot.discord;
    const meter = useUp(name);
    const texts = [];
    await liveUntil(meter.until - MINUTE, () => {
      texts.push(bot.post(String(texts.length)).content);
      // Discord keeps a session that has no socket for only a few minutes.
      if (texts.length % 5 === 0) gateway.drop();
      if (texts.length % 5 === 0) gateway.sessions.clear();
    });
    // Only an object whose storage works can go on, and it needs a session for each of the twelve that are lost.
    expect(gateway.identifies).toBeLessThanOrEqual(name === "volume of requests" ? 13 : 1);
    expect(gateway.connections.length).toBeLessThan(40);
    expect(meter.calls).toBeLessThan(HOUR / 5000);

    // After many new sessions, the next can wait for ten minutes.
    await liveUntil(meter.until + (gateway.identifies > 1 ? 11 : 2) * MINUTE);
    expect(await notesOf(bot)).toEqual(texts);
    expect(await bot.say("!echo back")).toEqual(["back"]);
  });

  test("is named by the log and by /health, and is tried again before midnight", SIMULATED, async () => {
    const bot = await startLate();
    const meter = useUp("rows written");
    await liveUntil(Date.now() + 5 * MINUTE, () => bot.post("hello"));
    const message = expect.stringMatching(/rows written.*00:00 UTC/);
    expect(logged(bot, "allowance-used-up")[0]).toMatchObject({ level: "error", message });
    expect(logged(bot, "allowance-used-up").length).toBeLessThanOrEqual(10);
    const health = await bot.fetch("health");
    expect([health.status, await health.json()]).toMatchObject([503, { message }]);

    // The owner moves to the Paid plan.
    meter.until = Date.now();
    await liveUntil(Date.now() + 2 * MINUTE);
    expect(await notesOf(bot)).toHaveLength(5);
  });

  test("loses nothing if it ends in the middle of a commit", SIMULATED, async () => {
    const bot = await startLate();
    const held = bot.hold(/^GET .*messages$/);
    missDuring(bot, () => bot.post("missed"));
    await held.reached;
    await worldOfTest().scheduler.sleep(1000);
    const meter = useUp("rows written", /'head'/);
    held.release();
    await liveUntil(Date.now() + MINUTE);
    meter.until = Date.now();
    await liveUntil(Date.now() + 2 * MINUTE);
    expect(await notesOf(bot)).toEqual(["missed"]);
  });

  test("lets no identify leave that could not be counted", SIMULATED, async () => {
    const bot = await startLate();
    const { gateway } = bot.discord;
    missDuring(bot, () => {});
    await expect.poll(() => logged(bot, "gap")).toHaveLength(1);
    await worldOfTest().scheduler.sleep(1000);
    useUp("rows written", /^INSERT/);
    await liveUntil(Date.now() + 30 * MINUTE);
    expect(gateway.identifies).toBe(1);
  });
});

test("a new token for the same bot is a gap, though the old session is not tried with it", SIMULATED, async () => {
  const bot = await start("missed");
  const said = await bot.loseSession(async () => {
    bot.post("!echo missed");
    await bot.restart({ DISCORD_TOKEN: `Bot ${bot.discord.token}` });
  });
  expect(said).toEqual(["missed"]);
});
