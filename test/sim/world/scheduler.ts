import { AsyncResource } from "node:async_hooks";
import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import FakeTimers from "@sinonjs/fake-timers";
import { Actor } from "./actor.ts";

export const START = Date.UTC(2027, 0, 4, 12, 17, 23);
/** Node empties the microtask queue between two immediates, so many turns can share one round of its event loop. */
const TURNS_IN_A_ROUND = 200;

/**
 * Runs everything in one thread, on a virtual clock. A turn is one timer with all the microtasks that follow from it.
 * Until `stop`, this process's own clock, timers and random numbers are virtual too, because the local Discord uses them.
 */
export class Scheduler {
  /** The actor for all that cannot die: Discord, its users, Cloudflare's own machinery and the test. */
  outside = new Actor("outside", globalThis);
  /** The actor whose turn it is. */
  actor = this.outside;
  #random;
  #onError;
  #clock;
  #real = { random: Math.random, randomBytes: crypto.randomBytes };
  #isStopped = false;
  /** The turn that the clock has just made due. */
  #due;

  /** `onError` is told what a turn throws, and which actor threw it. */
  constructor(random, onError) {
    this.#random = random;
    this.#onError = onError;
    const toFake = ["Date", "setTimeout", "clearTimeout", "setInterval", "clearInterval"];
    this.#clock = FakeTimers.install({ now: START, toFake, shouldClearNativeTimers: true });
    this.#useRandom({ random: random.next, randomBytes: (length) => random.bytes(length) });
    this.#queueRound();
  }

  /** Gives `actor` a turn after `ms`, if it is still alive then. Returns the function that calls the turn off. */
  after(ms, actor, work) {
    const timer = this.#clock.setTimeout(() => {
      this.#due = { actor, work };
    }, ms);
    return () => this.#clock.clearTimeout(timer);
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, this.outside, resolve));
  }

  /** This is `setTimeout` for the code of an actor. The timer keeps its async context, as it does on workerd and Node. */
  setTimeout = (work, ms = 0, ...args) => {
    const { actor } = this;
    const context = new AsyncResource("Timeout");
    let isOpen = true;
    const close = () => {
      if (isOpen) actor.busy--;
      isOpen = false;
    };
    actor.busy++;
    const cancel = this.after(ms >= 1 ? ms : this.#soon(actor), actor, () => {
      close();
      context.runInAsyncScope(work, undefined, ...args);
    });
    const timer = { clear: () => close(cancel()), unref: () => timer };
    return timer;
  };

  setInterval = (work, ms) => {
    const ring = () => {
      next = this.setTimeout(ring, ms);
      work();
    };
    let next = this.setTimeout(ring, ms);
    return { clear: () => next.clear() };
  };

  clearTimeout = (timer) => timer?.clear();

  stop() {
    this.#isStopped = true;
    this.#clock.uninstall();
    this.#useRandom(this.#real);
  }

  /** A timer of no length sometimes takes a millisecond, so that a message can arrive between two of them. */
  #soon(actor) {
    const { now } = this.#clock;
    actor.soonAt = Math.max(actor.soonAt, now + Number(this.#random.chance(0.1)));
    return actor.soonAt - now;
  }

  #useRandom({ random, randomBytes }) {
    Math.random = random;
    crypto.randomBytes = randomBytes;
    syncBuiltinESMExports();
  }

  #queueRound() {
    if (this.#isStopped) return;
    for (let turn = 0; turn < TURNS_IN_A_ROUND; turn++) setImmediate(this.#takeTurn);
    setImmediate(() => this.#queueRound());
  }

  #takeTurn = () => {
    if (this.#isStopped) return;
    this.actor = this.outside;
    this.#due = undefined;
    const before = this.#clock.now;
    this.#clock.next();
    if (this.#clock.now < before)
      throw new Error("The virtual clock has run backwards. Did code call a timer's refresh()?");
    const { actor, work } = this.#due ?? {};
    if (!actor?.isAlive) return;
    this.actor = actor;
    actor.activeAt = this.#clock.now;
    try {
      work();
    } catch (error) {
      this.#onError(error, actor);
    }
  };
}
