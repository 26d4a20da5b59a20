// The main module of a local Worker: the bot's own bundle, plus what the local tools need to watch it and move its
// clock. It is loaded beside the bundle, and so can never be deployed with it.
import unsafe from "workerd:unsafe";
import "./outside.js";
import "./trace.js";
import * as bot from "./bot.js";
import { bridgeTools } from "./hosted.js";
import { countRows, counts, NOTHING, uncounted } from "./meter.js";

export * from "./bot.js";

const SKIPPED = Symbol.for("edgecog.skipped");

/** The scopes that may have work. Locally they all share this isolate. */
const touched = new Set();

/** How many errors edgecog has logged. */
let errors = 0;
const { error: logError } = console;
console.error = (...parts) => {
  if (typeof parts[0] === "string" && parts[0].startsWith('{"level":"error"')) errors++;
  logError(...parts);
};

/** These tools wake scopes by id, and one that has stored nothing does not know its name. */
function keepName({ id, storage }) {
  if (id.name) return uncounted(() => storage.kv.get("name") ?? storage.kv.put("name", id.name));
  Object.defineProperty(id, "name", { value: storage.kv.get("name") });
}

export class Scope extends bot.Scope {
  constructor(state, env) {
    globalThis[SKIPPED] ??= Number(env.EDGECOG_SKIPPED);
    if (env.EDGECOG_COUNT_ROWS) countRows(state.storage);
    globalThis[Symbol.for("edgecog.replays")] = env.EDGECOG_REPLAY === "always";
    keepName(state);
    super(state, env);
    counts.started++;
    touched.add(String(state.id));
  }

  alarm(info) {
    counts.alarms++;
    touched.add(String(this.ctx.id));
    return super.alarm(info);
  }

  webSocketMessage(...args) {
    counts.socketMessages++;
    return super.webSocketMessage(...args);
  }

  async status(rearm) {
    await super.resume();
    return uncounted(() => super.status(rearm));
  }
}

const UNCOUNTED = ["constructor", "alarm", "resume", "status", "webSocketMessage", "webSocketClose", "webSocketError"];
let base = bot.Scope.prototype;
while (!Object.hasOwn(base, "deliver")) base = Object.getPrototypeOf(base);

for (const name of Object.getOwnPropertyNames(base).filter((method) => !UNCOUNTED.includes(method))) {
  Scope.prototype[name] = function (...args) {
    counts.requests++;
    touched.add(String(this.ctx.id));
    return bot.Scope.prototype[name].apply(this, args);
  };
}

const tools = {
  ...bridgeTools,
  counts: () => counts,
  setClock: (_env, { skipped }) => Reflect.set(globalThis, SKIPPED, skipped),

  async reset() {
    await unsafe.deleteAllDurableObjects();
    globalThis[SKIPPED] = 0;
    touched.clear();
    return Object.assign(counts, NOTHING);
  },

  /** Asks the scopes with these ids, and all that may have work. One that has none is left alone from then on. */
  async status(env, { ids, skipped }) {
    if (skipped !== undefined) globalThis[SKIPPED] = skipped;
    const statuses = await Promise.all(
      [...new Set([...ids, ...touched])].map(async (id) => {
        const scope = env.SCOPE.get(env.SCOPE.idFromString(id));
        touched.delete(id);
        const status = await scope.status(skipped !== undefined).catch(() => ({ busy: true }));
        if (status.busy || status.nextWake !== undefined || status.hasAlarm) touched.add(id);
        return status;
      }),
    );
    const wakes = statuses.flatMap(({ nextWake }) => nextWake ?? []);
    return {
      errors,
      counts,
      busy: statuses.some(({ busy }) => busy),
      nextWake: wakes.length > 0 ? Math.min(...wakes) : undefined,
    };
  },
};

export default {
  ...bot.default,

  scheduled(...args) {
    counts.workerRequests++;
    return bot.default.scheduled(...args);
  },

  async fetch(request, env, ctx) {
    globalThis[SKIPPED] ??= Number(env.EDGECOG_SKIPPED);
    if (request.headers.get("x-edgecog-tools") !== env.EDGECOG_TOOLS_KEY) {
      counts.workerRequests++;
      return bot.default.fetch(request, env, ctx);
    }
    return Response.json(await tools[new URL(request.url).pathname.slice(1)](env, await request.json()));
  },
};
