import { Actor } from "./actor.ts";
import { Alarm } from "./alarm.ts";
import { stateOf } from "./object-state.ts";
import { Storage } from "./storage.ts";

const HIBERNATE_MS = 10_000;
/** Pending work keeps an object in memory for 15 minutes, and an idle object is evicted 70 to 140 seconds later. */
const EVICT_MS = 15 * 60_000 + 70_000;

/** One life of a Durable Object in memory. */
class Instance extends Actor {
  #object;
  #id;
  #handler;

  constructor(object, isolate, id) {
    super(object.name, isolate.realm);
    this.isolate = isolate;
    this.#object = object;
    this.#id = id;
  }

  /** The instance of the bot's own class. Its constructor runs in the instance's first turn. */
  get handler() {
    const { exports, env } = this.isolate;
    this.#handler ??= new exports[this.#object.className](stateOf(this, this.#object, this.#id), env);
    return this.#handler;
  }

  send(leave) {
    if (this.isAlive) this.#object.storage.whenConfirmed(leave);
  }
}

/** All of a Durable Object that outlasts its instances: its storage, its alarm and its hibernating sockets. */
export class DurableObject {
  instance;
  /** The tags of each socket that the object has accepted. */
  sockets = new Map();
  autoResponse;
  #world;

  constructor(world, className, name) {
    this.#world = world;
    this.className = className;
    this.name = name;
    this.scheduler = world.scheduler;
    this.alarm = new Alarm(world, this);
    this.storage = new Storage(world, (alarm) => this.alarm.saved(alarm));
  }

  /** Returns the instance in memory, or else a new one. An instance that is not reached by name is not told its name. */
  wake(isByName) {
    if (this.instance) return this.instance;
    const isolate = this.#world.cloudflare.pickIsolate();
    if (!isolate) return undefined;
    const id = { name: isByName ? this.name : undefined, toString: () => this.name };
    this.instance = new Instance(this, isolate, id);
    this.#watchIdleness(this.instance, HIBERNATE_MS);
    return this.instance;
  }

  /** Ends the instance with no warning, and drops its sockets. */
  reset(reason, keepsWrites = this.#world.random.chance(0.5)) {
    this.#unload(reason, keepsWrites);
    for (const end of this.sockets.keys()) end.cut();
    this.sockets.clear();
  }

  acceptSocket(end, tags) {
    const tell = (method, ...args) => {
      const answer = ({ handler, realm }) => handler[method]?.(new realm.WebSocket(end), ...args);
      const instance = this.wake(false);
      if (instance) this.scheduler.after(0, instance, () => answer(instance));
    };
    this.sockets.set(end, tags);
    end.listen(this.scheduler.outside, {
      message: (text) =>
        text === this.autoResponse?.request ? end.send(this.autoResponse.response) : tell("webSocketMessage", text),
      closed: (code) => this.sockets.delete(end) && tell("webSocketClose", code),
    });
  }

  #unload(reason, keepsWrites) {
    const { instance } = this;
    this.instance = undefined;
    instance?.die(reason);
    this.storage.crash(keepsWrites);
  }

  #watchIdleness(instance, ms) {
    this.scheduler.after(ms, this.scheduler.outside, () => {
      if (!instance.isAlive) return;
      const idleMs = Date.now() - instance.activeAt;
      if (idleMs >= HIBERNATE_MS && instance.busy === 0) this.#unload("The Durable Object hibernated.", true);
      else if (idleMs >= EVICT_MS) this.reset("The Durable Object was evicted.");
      else this.#watchIdleness(instance, idleMs < HIBERNATE_MS ? HIBERNATE_MS - idleMs : HIBERNATE_MS);
    });
  }
}
