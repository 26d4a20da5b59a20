// The main module of a local Worker. It wraps the bot's bundle with what the local tools need to watch the bot and move
// its clock. This module is not part of the bundle, so it can never be deployed.
import { env as settings } from "cloudflare:workers";
import unsafe from "workerd:unsafe";
import "./meter.js";
import "./outside.js";
import "./stand-ins.js";
import { Enforcer } from "./enforce.js";
import "./trace.js";
import * as bot from "./bot.js";
import { Bridge, bridgeTools } from "./hosted.js";
import { counts, machineTime, NOTHING, uncounted, watchRows } from "./meter.js";
import { Account } from "./plan.js";

export * from "./bot.js";

const SKIPPED = Symbol.for("edgecog.skipped");

/**
 * The ids of the scopes that may have work. `status` asks these scopes. One set has them all, because locally all
 * scopes share this isolate.
 */
const touched = new Set();

/**
 * How many errors and warnings edgecog has logged since workerd started. Node compares it with the number that it has
 * read, to tell whether the log is complete.
 */
let errors = 0;
for (const level of ["error", "warn"]) {
  const log = console[level];
  console[level] = (...parts) => {
    if (typeof parts[0] === "string" && /^\{"level":"(?:error|warn)"/.test(parts[0])) errors++;
    log(...parts);
  };
}

globalThis[SKIPPED] = Number(settings.EDGECOG_SKIPPED);

/** The simulated Cloudflare account, if a plan is enforced. */
const account =
  settings.EDGECOG_PLAN &&
  new Account(settings.EDGECOG_PLAN, {
    now: () => machineTime() + globalThis[SKIPPED],
    day: JSON.parse(settings.EDGECOG_DAY) ?? undefined,
    onUsedUp(refusal) {
      const message = `${refusal} The Free plan refuses this until 00:00 UTC.`;
      console.error(JSON.stringify({ level: "error", event: "plan-refusal", error: { message } }));
    },
  });
const enforcer = account && new Enforcer(account);

/**
 * Stores a scope's name if its id has one, and otherwise sets the id's name from storage. The local tools wake scopes
 * by id alone, and a scope that has stored nothing else would then not know its name.
 */
function keepName({ id, storage }) {
  if (id.name) return uncounted(() => storage.kv.get("name") ?? storage.kv.put("name", id.name));
  Object.defineProperty(id, "name", { value: storage.kv.get("name") });
}

class WatchedScope extends bot.Scope {
  constructor(state, env) {
    if (env.EDGECOG_COUNT_ROWS) watchRows(state.storage);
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

  async nextTick(until, merges) {
    return uncounted(() => super.nextTick(until, merges));
  }

  /**
   * Runs SQL for the playground, and returns the rows without counting them as usage. Miniflare's own access to SQLite
   * is not used, because it blocks Node for as long as the Worker is busy.
   */
  async query(sql) {
    return uncounted(() => this.ctx.storage.sql.exec(sql).toArray());
  }

  async outline() {
    return uncounted(() => super.outline());
  }

  async status(rearm) {
    await super.resume();
    return uncounted(() => super.status(rearm));
  }
}

// The scope's methods whose calls are not added to `counts.requests`. `relay` is among them because the method that it
// calls is counted.
const UNCOUNTED = [
  "constructor",
  "relay",
  "alarm",
  "resume",
  "status",
  "nextTick",
  "outline",
  "webSocketMessage",
  "webSocketClose",
  "webSocketError",
];
let base = bot.Scope.prototype;
while (!Object.hasOwn(base, "deliver")) base = Object.getPrototypeOf(base);

for (const name of Object.getOwnPropertyNames(base).filter((method) => !UNCOUNTED.includes(method))) {
  WatchedScope.prototype[name] = function (...args) {
    counts.requests++;
    touched.add(String(this.ctx.id));
    return bot.Scope.prototype[name].apply(this, args);
  };
}

export const Scope = enforcer ? enforcer.guardClass(WatchedScope) : WatchedScope;
if (enforcer && Bridge) enforcer.guardClass(Bridge);
const worker = enforcer ? enforcer.guardWorker(bot.default) : bot.default;

/** The functions that Node calls through `LocalWorker.tool`. */
const tools = {
  ...bridgeTools,
  counts: () => counts,
  setClock: (_env, { skipped }) => Reflect.set(globalThis, SKIPPED, skipped),

  spend: (_env, used) => Object.assign(account.today.used, used),

  async nextTick(env, { until, merges }) {
    if (account?.today?.refusedUntil) return null;
    const scopes = [env.SCOPE.getByName("bot"), ...[...touched].map((id) => env.SCOPE.get(env.SCOPE.idFromString(id)))];
    const ticks = await Promise.all(scopes.map((scope) => scope.nextTick(until, merges).catch(() => undefined)));
    return Math.min(...ticks.map((at) => at ?? Number.POSITIVE_INFINITY));
  },

  query: (env, { id, sql }) => env.SCOPE.get(env.SCOPE.idFromString(id)).query(sql),
  outline: (env, { id }) => env.SCOPE.get(env.SCOPE.idFromString(id)).outline(),

  forecastRun: (env, copy) => env.SCOPE.getByName(copy.scope).forecastRun(copy),

  async reset() {
    await unsafe.deleteAllDurableObjects();
    globalThis[SKIPPED] = 0;
    touched.clear();
    if (account) account.clear();
    return Object.assign(counts, NOTHING);
  },

  /**
   * Returns the combined status of the scopes with these ids and of all scopes that may have work. With `skipped`, it
   * first sets the clock that far ahead. A scope without work is not asked again until something wakes it.
   */
  async status(env, { ids, skipped }) {
    if (skipped !== undefined) globalThis[SKIPPED] = skipped;
    const day = account ? account.today : undefined;
    // A bot that has used up an allowance can do nothing more today, so it is reported as idle until midnight UTC.
    if (day?.refusedUntil) return { errors, counts, day, busy: false, nextWake: day.refusedUntil };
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
      day,
      busy: statuses.some(({ busy }) => busy),
      nextWake: wakes.length > 0 ? Math.min(...wakes) : undefined,
    };
  },
};

export default {
  ...bot.default,

  scheduled(...args) {
    counts.workerRequests++;
    return worker.scheduled(...args);
  },

  async fetch(request, env, ctx) {
    if (request.headers.get("x-edgecog-tools") !== env.EDGECOG_TOOLS_KEY) {
      counts.workerRequests++;
      return worker.fetch(request, env, ctx);
    }
    return Response.json(await tools[new URL(request.url).pathname.slice(1)](env, await request.json()));
  },
};
