import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished } from "vitest";
import { buildWorker } from "../../src/dev/build.ts";
import { flatten } from "../../src/dev/discord/index.ts";
import { Stack } from "../../src/dev/stack.ts";
import { startProxy } from "./proxy.ts";
import { keepTraffic } from "./traffic.ts";

const builds = new Map();

/** A bot of test/bots, or by default the one in worker/. */
export function build(name) {
  if (!builds.has(name)) builds.set(name, buildWorker("wrangler.toml", name && `test/bots/${name}.ts`));
  return builds.get(name);
}

/** Starts the whole path for a bot's name or build, and stops it with the test. `start: false` leaves out the bridge. */
export async function startBot(name, { discord, bridge, env, before, start = true, shared = false } = {}) {
  const logs = { worker: [], bridge: [] };
  const stack = new Stack({
    build: name?.code ? name : await build(name),
    discord: { rateLimits: false, ...discord },
    bridge,
    outside(request) {
      bot.web.requests.push(request.url);
      return bot.web.answer(request);
    },
    onLog(source, line) {
      logs[source].push(source === "worker" && line.message.startsWith("{") ? JSON.parse(line.message) : line);
    },
  });
  const { world } = stack.discord;
  const { users, channels, guild } = stack.home;
  const outside = await startOutside();

  const bot = {
    stack,
    world,
    guild,
    users,
    channels,
    logs,
    outside,
    /** Every host but 127.0.0.1. No request for one leaves: it is listed here, and `answer` answers it. */
    web: { requests: [], answer: (_request) => new Response("Nothing answers here.", { status: 502 }) },
    discord: stack.discord,
    worker: stack.worker,
    idle: () => stack.idle(AbortSignal.timeout(50_000)),
    post: (content, { as = users.owner, channel = channels.general, ...fields } = {}) =>
      world.messages.create(channel, as, { content, ...fields }),
    /** The bot's messages in a channel. */
    sent: (channel = channels.general) =>
      world.messages.in(channel.id).filter(({ author }) => author.id === world.bot.id),
    said: (channel) => bot.sent(channel).map(({ content }) => content),
    /** Does something, and gives the messages that the bot sent until it came to rest. */
    async during(action) {
      const messages = [];
      const collect = (message, isEdit) => isEdit || messages.push(structuredClone(message));
      world.on("shown", collect);
      try {
        await action();
        await bot.idle();
      } finally {
        world.off("shown", collect);
      }
      return messages;
    },
    ask: (content, options) => bot.during(() => bot.post(content, options)),
    say: async (content, options) => (await bot.ask(content, options)).map((message) => message.content),
    /** Makes an interaction, and gives Discord's side of it once the bot is at rest. */
    async interact(make) {
      const exchange = await make(stack.discord.interactions);
      await bot.idle();
      return exchange;
    },
    slash: (name, values, { as = users.owner, channel = channels.general, focused } = {}) =>
      bot.interact((app) => app.slash({ user: as, channel }, name, values, focused)),
    /** Uses the control with that label or custom id, on the newest message that has it. */
    press(label, { as = users.owner, channel = channels.general, values } = {}) {
      const controlOf = ({ components }) =>
        flatten(components).find((item) => item.label === label || item.custom_id === label);
      const message = world.messages.in(channel.id, as).findLast(controlOf);
      return stack.discord.interactions.use(as, message, controlOf(message), values);
    },
    click: (label, options) => bot.interact(() => bot.press(label, options)),
    skip: async (ms) => (await bot.during(() => stack.skip(ms))).map((message) => message.content),
    errors: (event) => logs.worker.filter((line) => line.event === event),
    counters: async () => (await stack.bridge.health()).counters,
    /** Restarts workerd with other settings, which the bots of test/bots read as another version of their code. */
    async deploy(bindings = {}) {
      Object.assign(stack.worker.bindings, bindings);
      await stack.worker.restart();
    },
    async restartBridge(signal = "SIGKILL") {
      await stack.bridge.stop(signal);
      stack.bridge = stack.spawnBridge();
    },
    /** Holds the first REST call that fits, before or after Discord acts on it, until `release`. */
    hold(fits, when = "before") {
      const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
      stack.discord.intercept = async (call, proceed) => {
        if (!fits(call)) return proceed();
        stack.discord.intercept = undefined;
        const response = when === "after" ? await proceed() : undefined;
        reached.resolve(call);
        await released.promise;
        return response ?? proceed();
      };
      return { reached: reached.promise, release: released.resolve };
    },
    async stop() {
      await stack.stop();
      outside.close();
      keepTraffic(stack.discord);
      expect(stack.discord.unsupported).toEqual([]);
    },
  };
  if (!shared) onTestFinished(bot.stop);
  Object.assign(stack.worker.bindings, { OUTSIDE: outside.url }, env);
  await before?.(bot);
  await (start ? stack.start() : stack.startWorker());
  return bot;
}

/** A service outside Discord. It counts requests by path, answers with the count, and can leave a path hanging. */
async function startOutside() {
  const hits = {};
  const gates = new Map();
  const server = createServer(async (request, response) => {
    const count = (hits[request.url] ?? 0) + 1;
    hits[request.url] = count;
    await gates.get(request.url)?.promise;
    response.end(String(count));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    hits,
    url: `http://127.0.0.1:${server.address().port}`,
    shut: (path) => gates.set(path, Promise.withResolvers()),
    open: (path) => gates.get(path).resolve(),
    close: () => server.close().closeAllConnections(),
  };
}

export const isMessage = (text) => (call) => call.method === "POST" && call.body?.content?.includes(text);
export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];

/** Like `startBot`, with a proxy between the bridge and the Worker. */
export async function startProxiedBot(name, options = {}) {
  let bot;
  const proxy = await startProxy(() => bot.worker.url);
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
