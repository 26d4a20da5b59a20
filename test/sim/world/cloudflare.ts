import { Actor } from "./actor.ts";
import { DurableObject } from "./durable-object.ts";
import { Isolate } from "./isolate.ts";

/** For this long at most, an active Durable Object goes on running the code from before a deploy. */
export const DEFERRED_MS = 300_000;

/** One Worker on Cloudflare: its deployed version, the isolates that run it, and its Durable Objects. */
export class Cloudflare {
  /** Each Durable Object that has ever been called, by its class and name. */
  objects = new Map();
  #world;
  #version;
  /** The isolates of the deployed version. A slot is empty until it is first needed, and again after a crash. */
  #isolates;

  constructor(world, isolates) {
    this.#world = world;
    this.#isolates = Array(isolates).fill(undefined);
  }

  get isUp() {
    return this.#version !== undefined;
  }

  get instances() {
    return [...this.objects.values()].flatMap(({ instance }) => instance ?? []);
  }

  /** New requests meet the new version at once. An object does when it has hibernated, or after `deferMs` at the latest. */
  deploy(version, deferMs = DEFERRED_MS) {
    const { scheduler } = this.#world;
    const wasUp = this.isUp;
    const older = this.instances;
    this.#version = version;
    this.#isolates.fill(undefined);
    const resetOlder = () => {
      for (const object of this.objects.values())
        if (older.includes(object.instance)) object.reset("Durable Object reset because its code was updated.");
    };
    if (deferMs === 0) resetOlder();
    else scheduler.after(deferMs, scheduler.outside, resetOlder);
    if (!wasUp) for (const { alarm } of this.objects.values()) alarm.schedule();
  }

  /** Ends an isolate with all that runs in it, as running out of memory does. */
  crash(isolate) {
    const reason = "The isolate has crashed.";
    this.#isolates = this.#isolates.map((other) => (other === isolate ? undefined : other));
    for (const invocation of isolate.invocations) invocation.die(reason);
    for (const object of this.objects.values()) if (object.instance?.isolate === isolate) object.reset(reason);
  }

  /** Ends everything, and answers nothing until the next deploy. This is what killing a local workerd does. */
  halt() {
    for (const isolate of this.#isolates) if (isolate) this.crash(isolate);
    for (const object of this.objects.values()) object.reset("The Worker has been stopped.", true);
    this.#version = undefined;
  }

  /** Only the hint of an object's first call counts. */
  object(className, name, locationHint) {
    const key = `${className} ${name}`;
    if (!this.objects.has(key))
      this.objects.set(key, Object.assign(new DurableObject(this.#world, className, name), { locationHint }));
    return this.objects.get(key);
  }

  pickIsolate() {
    if (!this.isUp) return undefined;
    const slot = this.#world.random.between(0, this.#isolates.length - 1);
    this.#isolates[slot] ??= new Isolate(this.#world, this.#version);
    return this.#isolates[slot];
  }

  /** Says how the network is to bring a request to the Worker. */
  serve = (request) => this.#invocation((worker, env, ctx) => worker.fetch(request, env, ctx));

  /** Fires the cron trigger. */
  tick() {
    const controller = { scheduledTime: Date.now(), cron: "* * * * *" };
    const invocation = this.#invocation((worker, env, ctx) => worker.scheduled(controller, env, ctx));
    return this.#world.network.call({ ...invocation, kind: "cron", what: "cron" });
  }

  /** An invocation is an actor of its own. What it has left running when it has answered is dropped. */
  #invocation(handle) {
    const { scheduler } = this.#world;
    const reach = () => {
      const isolate = this.pickIsolate();
      if (!isolate) return undefined;
      const invocation = Object.assign(new Actor("worker", isolate.realm), { isolate });
      isolate.invocations.add(invocation);
      return invocation;
    };
    const answer = async (invocation) => {
      const { exports, env, invocations } = invocation.isolate;
      const kept = [];
      try {
        return await handle(exports.default, env, { waitUntil: (work) => kept.push(work) });
      } finally {
        const end = () => invocations.delete(invocation) && invocation.die("The invocation has ended.");
        void Promise.allSettled(kept).then(() => scheduler.after(0, scheduler.outside, end));
      }
    };
    return { kind: "worker", to: "worker", reach, answer };
  }
}
