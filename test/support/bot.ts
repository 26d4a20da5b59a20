// edgecog/testing, with the bots of test/bots by name and with the parts behind the kit laid open.
import { inject, onTestFinished, TestRunner } from "vitest";
import { flatten } from "../../src/dev/discord/index.ts";
import { launch } from "../../src/dev/testing/launch.ts";
import { TABLES } from "../../src/runtime/storage/schema.ts";
import { scopeOf } from "../formats/sql.ts";
import { machineIn } from "../sim/machine.ts";
import { buildOf } from "./builds.ts";
import { hosted } from "./hosted.ts";
import { simulateProxy, startProxy } from "./proxy.ts";
import { worldOfTest } from "./simulated.ts";
import { keepTraffic } from "./traffic.ts";

export { SIMULATED } from "./simulated.ts";

const OUTSIDE = "http://outside.example";

/**
 * Starts a bot by its name in test/bots or by its build, or by default the one in worker/. With settings in `bridge`,
 * the bridge is a process of its own; `start: false` leaves it out. With `isHosted`, and in the project "hosted", the bot has
 * the hosted bridge. That project passes over the tests that handle a Node bridge themselves. With `isSimulated`, and in
 * a test that is marked `SIMULATED`, the bot runs in the simulator.
 */
export async function startBot(name, { discord, bridge, env, start = true, isHosted, isSimulated, ...options } = {}) {
  const logs = { worker: [], bridge: [] };
  const main = typeof name === "string" ? `test/bots/${name}.ts` : options.main;
  const test = inject("isHosted") && TestRunner.getCurrentTest();
  if (test && (!main || !start || bridge)) test.context.skip();
  const isExample = !(name || main || options.config);
  // The example bot's configuration has a build command, which takes as long as the build.
  const given = {
    config: main && "test/bots/wrangler.toml",
    ...(isExample && { plan: "free" }),
    ...options,
    main,
    ...((test || isHosted) && hosted(main)),
  };
  const isFixed = typeof name === "string" || isExample;
  const givenBuild = name?.code ? name : undefined;
  const build = isFixed ? await buildOf(given) : givenBuild;
  const bridgeHome = bridge ? "its own process" : "this process";
  // The hosted bridge's own code meets real sockets in bridge.test.ts. The project's other files only repeat a behaviour.
  const isRepeat = test && !test.file.name.endsWith("bridge.test.ts");
  const world = worldOfTest(isSimulated || isRepeat || undefined);
  return launch(
    { ...given, env: { OUTSIDE, ...env } },
    {
      build,
      machine: world && machineIn(world),
      discord,
      bridge,
      bridgeIn: start ? bridgeHome : "none",
      onLog(source, line) {
        logs[source].push(source === "worker" && line.message.startsWith("{") ? JSON.parse(line.message) : line);
      },
      prepare(bot, stack) {
        const { stop } = bot;
        const keep = () => keepTraffic(stack.discord);
        if (!options.shared) onTestFinished(keep);
        Object.assign(bot, insideOf(bot, stack), {
          logs,
          errors: (event) => logs.worker.filter((line) => line.event === event),
          stop: () => stop().finally(keep),
        });
      },
    },
  );
}

function insideOf(bot, stack) {
  const { discord, worker } = stack;
  return {
    stack,
    discord,
    worker,
    world: discord.world,
    outside: serveCounts(bot),
    /** Runs a statement on the home guild's own SQLite. */
    sql: async (text) => (await scopeOf(worker, `guild:${bot.guild.id}`))(text),
    /** Like `sql`, for an insert. If its table has yet to be made, it makes that, and restarts the Worker. */
    async insert(text) {
      const [table] = /edgecog_\w+/.exec(text);
      const sql = await scopeOf(worker, `guild:${bot.guild.id}`);
      const isMade = (await sql(`SELECT 1 FROM sqlite_master WHERE name = '${table}'`)).length > 0;
      if (!isMade) await sql(TABLES[table]);
      await sql(text);
      if (!isMade) await bot.restart();
    },
    counters: async () => (await stack.bridge.health()).counters,
    /** Makes an interaction that the kit has no method for. */
    async interact(make) {
      const exchange = await make(discord.interactions);
      await bot.idle();
      return exchange;
    },
    /** Like `click`, without waiting. */
    press(label, { as = bot.users.owner } = {}) {
      const controlOf = ({ components }) =>
        flatten(components).find((item) => item.label === label || item.custom_id === label);
      const message = discord.world.messages.in(bot.channels.general.id, as).findLast(controlOf);
      return discord.interactions.use(as, message, controlOf(message));
    },
    /** Stops a bridge in this process and starts another, or evicts the hosted one. */
    async renewBridge() {
      if (await stack.hostedBridge()) return void (await worker.tool("evictBridge"));
      await stack.bridge.stop();
      stack.bridge = stack.runBridgeHere();
    },
    async restartBridge(signal = "SIGKILL") {
      if (!stack.bridge.pid) throw new Error("Only a bridge in its own process can be killed. Pass `bridge: {}`.");
      await stack.bridge.stop(signal);
      stack.bridge = stack.spawnBridge();
    },
  };
}

/** A service outside Discord. It counts requests by path, answers with the count, and can leave a path hanging. */
function serveCounts(bot) {
  const hits = {};
  const gates = new Map();
  bot.serve(OUTSIDE, async ({ url }) => {
    const path = url.slice(OUTSIDE.length);
    const count = (hits[path] ?? 0) + 1;
    hits[path] = count;
    await gates.get(path)?.promise;
    return new Response(String(count));
  });
  return { hits, shut: (path) => gates.set(path, Promise.withResolvers()), open: (path) => gates.get(path).resolve() };
}

export const isMessage = (text) => (call) => call.method === "POST" && call.body?.content?.includes(text);
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** Like `startBot`, with a proxy between the bridge and the Worker. */
export async function startProxiedBot(name, options = {}) {
  let bot;
  const world = worldOfTest();
  const proxy = world ? simulateProxy(world) : await startProxy(() => bot.worker.url);
  onTestFinished(proxy.close);
  await startBot(name, {
    ...options,
    bridge: { WORKER_URL: proxy.url, ...options.bridge },
    before(made) {
      bot = Object.assign(made, { proxy });
      return options.before?.(bot);
    },
  });
  return bot;
}
