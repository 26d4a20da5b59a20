import { rmSync } from "node:fs";
import { DEFERRED_MS } from "../world/cloudflare.ts";

/** For this long after a fault, the bot may be late. The watchdog takes 10 s, and a hosted bridge's alarm 30 s. */
const RECOVERY_MS = 45_000;
/** A fault that waits for a certain kind of call strikes anyway after this long, or is called off. */
const AIM_MS = 10_000;

const isWrite = ({ kind, what }) => kind === "discord" && !what.startsWith("GET");
const isBetweenObjects = ({ kind }) => kind === "rpc";
const isBatch = ({ what }) => what === "deliver" || what === "POST /gateway";
const isHistory = ({ kind, what }) => kind === "discord" && /^GET .*\/messages$/.test(what);
const serverError = (status) => new Response("Discord has a fault.", { status });

/** Each fault is a function of the `Faults`. It calls `struck` when it has really happened. */
const FAULTS = {
  "isolate crashes": (faults) =>
    faults.atSomeMoment((instance) => faults.cloudflare.crash(instance.isolate), "an isolate crashes under"),
  "object is reset": (faults) => faults.atSomeMoment((instance) => faults.reset(instance), "Cloudflare resets"),
  "call fails": async (faults) => {
    const fails = faults.random.pick(["before", "after"]);
    const call = await faults.onNext(faults.random.pick([isBetweenObjects, isBatch, isWrite]), { fails });
    if (call) faults.struck(`${call.what} to ${call.to} fails ${fails} it acts`, 0, call.kind);
  },
  "calls are slow": (faults) => {
    const delay = faults.random.pick([300, 1500, 4000]);
    const test = faults.random.pick([isBetweenObjects, isWrite, ({ kind }) => kind === "worker"]);
    faults.during("calls are slow", (call) => test(call) && faults.random.chance(0.5) && { delay });
  },
  "object is out of reach": (faults) => {
    const name = faults.random.pick(faults.cloudflare.instances)?.name;
    faults.during(`${name} is out of reach`, ({ kind, to }) => kind === "rpc" && to === name && { fails: "before" });
  },
  "alarm is late or repeated": async (faults) => {
    const fate = faults.random.pick([{ delay: 20_000 }, { fails: "before" }, { fails: "after" }]);
    const call = await faults.onNext(({ kind }) => kind === "alarm", fate);
    if (call) faults.struck(`the alarm of ${call.to} meets ${JSON.stringify(fate)}`, 2 * (fate.delay ?? 0));
  },
  "Discord answers 5xx": (faults) => {
    const { discord, random } = faults;
    const until = Date.now() + random.pick([500, 3000, 20_000]);
    const [status, acts] = random.pick([
      [500, true],
      [500, false],
      [503, false],
    ]);
    discord.intercept = async (_, proceed) => {
      if (Date.now() > until || random.chance(0.2)) return proceed();
      if (acts) await proceed();
      return serverError(status);
    };
    faults.struck(`Discord answers ${status}${acts ? " after it acts" : ""}`, until - Date.now(), "discord");
  },
  "gateway is lost": (faults) => {
    const { gateway } = faults.discord;
    const how = faults.random.pick(["drop", "drop", "askToReconnect", "deafen"]);
    gateway[how]();
    faults.struck(`the gateway's socket meets ${how}`, how === "deafen" ? 90_000 : 0);
  },
  "session is lost": async (faults) => {
    await faults.loseSession(faults.random.pick([0, 5000, 40_000]));
    const next = faults.random.pick([undefined, () => faults.killBridge(0), () => faults.loseSession(0)]);
    if (next && (await faults.onNext(isHistory, {}))) await next();
  },
  "bridge dies": async (faults) => {
    await faults.onNext(isBatch, {});
    await faults.killBridge(faults.random.pick([0, 2000, 25_000]));
  },
  deploy: (faults) => {
    const deferMs = faults.random.pick([0, 0, faults.random.between(1, DEFERRED_MS), DEFERRED_MS]);
    const { edit, mayStop } = faults.simulation.deployEdit(deferMs);
    faults.struck(`a deploy (${edit}) is deferred by ${deferMs} ms`, 0, mayStop ? "risky deploy" : "deploy");
    if (deferMs > 0)
      faults.disturb("the deploy resets the objects that stayed active", Date.now() + deferMs, 0, "deploy");
  },
};

const WEIGHTS = { "isolate crashes": 4, "object is reset": 4, "call fails": 3, deploy: 3, "bridge dies": 2 };

/** Makes things go wrong, and keeps the times at which they did, for the checks. */
export class Faults {
  count = 0;
  /** Each has `what` happened, its `kind`, and the times `from` and `until` which the bot may be late for it. */
  disturbances = [];
  /** Each rule is shown every call, and may return its fate. */
  #rules = new Set();

  constructor(simulation, random) {
    this.simulation = simulation;
    this.random = random;
    this.discord = simulation.discord;
    this.cloudflare = simulation.world.cloudflare;
    this.scheduler = simulation.world.scheduler;
  }

  /** A quarter of the seeds have no fault, so that nothing there excuses a delay. */
  static plan(random) {
    const weights = Object.fromEntries(Object.keys(FAULTS).map((name) => [name, WEIGHTS[name] ?? 1]));
    return Array.from({ length: random.chance(0.25) ? 0 : random.between(1, 8) }, () => random.weighted(weights));
  }

  /** Has each of the faults strike at some moment within `ms`. */
  play(names, ms) {
    const strike = (name) => this.scheduler.sleep(this.random.between(0, ms)).then(() => FAULTS[name](this));
    return Promise.all(names.map(strike));
  }

  fateOf(call) {
    for (const rule of this.#rules) {
      const fate = rule(call);
      if (fate) return fate;
    }
  }

  /** Keeps the bridge from reaching the scopes while `pileUp` makes events, and then perhaps restarts the bridge. */
  async withBacklog(pileUp) {
    const [rule, from] = [(call) => isBatch(call) && { fails: "before" }, Date.now()];
    this.#rules.add(rule);
    await pileUp();
    if (this.random.chance(0.6)) await this.killBridge(0);
    this.#rules.delete(rule);
    this.count++;
    this.disturb("the bridge could not deliver its events", from, Date.now() - from);
  }

  struck(what, lastsMs = 0, kind = "platform") {
    this.count++;
    this.disturb(what, Date.now(), lastsMs, kind);
  }

  disturb(what, from, lastsMs, kind = "platform") {
    this.disturbances.push({ what, kind, from, until: from + lastsMs + RECOVERY_MS });
    this.simulation.trace.add("fault", what, from);
  }

  /** Gives `fate` to one of the next calls that pass `test`. Resolves with that call, unless none comes in time. */
  onNext(test, fate) {
    let skips = this.random.between(0, 3);
    return new Promise((resolve) => {
      const end = (call) => this.#rules.delete(rule) && resolve(call);
      const rule = (call) => {
        if (!test(call) || skips-- > 0) return undefined;
        this.scheduler.after(0, this.scheduler.outside, () => resolve(call));
        this.#rules.delete(rule);
        return typeof fate === "function" ? fate(call) : fate;
      };
      this.#rules.add(rule);
      this.scheduler.after(AIM_MS, this.scheduler.outside, end);
    });
  }

  /** Applies a rule for up to 20 seconds. */
  during(what, rule) {
    const ms = this.random.between(1000, 20_000);
    this.#rules.add(rule);
    this.scheduler.after(ms, this.scheduler.outside, () => this.#rules.delete(rule));
    this.struck(what, ms + 10_000);
  }

  /** Strikes an object just as one of its calls, or one of the calls to it, arrives or has been answered. */
  async atSomeMoment(strike, what) {
    const { random, scheduler } = this;
    const hit = (instance) => {
      if (!instance?.isAlive) return;
      this.struck(`${what} ${instance.name}`, 0, "crash");
      strike(instance);
    };
    const instanceOf = (name) => this.cloudflare.instances.find((instance) => instance.name === name);
    const fate = ({ from, to }) => {
      const soon = () => hit(instanceOf(random.chance(0.7) ? from.name : to) ?? instanceOf(to));
      const when = random.pick(["onArrival", "onAnswer"]);
      return { [when]: () => scheduler.after(random.pick([0, 0, 2, 10, 100, 2500]), scheduler.outside, soon) };
    };
    const test = random.pick([isWrite, isBetweenObjects, ({ kind }) => kind === "outside" || kind === "alarm"]);
    if (!(await this.onNext(test, fate))) hit(random.pick(this.cloudflare.instances));
  }

  reset({ name }) {
    for (const object of this.cloudflare.objects.values()) if (object.name === name) object.reset("It was reset.");
  }

  /** The gateway is down for `downMs`, and Discord then refuses to resume. */
  async loseSession(downMs) {
    const { gateway } = this.discord;
    gateway.beginOutage();
    this.struck(`Discord forgets the gateway's session, and is down for ${downMs} ms`, downMs, "session");
    await this.scheduler.sleep(downMs);
    gateway.endOutage();
  }

  /** The Node bridge is started again after `downMs`. The hosted bridge must come back by itself. */
  async killBridge(downMs) {
    const { simulation } = this;
    const { bridge, journal } = simulation;
    if (bridge && !bridge.isRunning) return;
    this.struck("the bridge is killed", downMs, "crash");
    if (!bridge) return this.reset({ name: "shard:0" });
    await bridge.stop("SIGKILL");
    if (simulation.without === "journal") for (const suffix of ["", "-wal"]) rmSync(journal + suffix, { force: true });
    await this.scheduler.sleep(downMs);
    simulation.startBridge();
  }
}
