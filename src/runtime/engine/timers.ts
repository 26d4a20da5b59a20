import { keepingContext, type TimerWish } from "../../context/index.ts";
import type { Entry, Identity } from "./log-lines.ts";
import type { Replay } from "./replay.ts";
import type { LooseTimer, RunStore } from "./types.ts";

/**
 * The maximum number of timers' rings that are recorded in a run, or in one round, since each uses up a step. Later
 * rings still call their callbacks, but are not replayed.
 */
const MAX_RECORDED = 5000;

/** What timers need from their pass. */
interface TimedPass {
  readonly replay: Replay;
  isRunning(): boolean;
  /** Records a ring as a step, and resolves when the timer's callback may be called. */
  happen(identity: Identity): Promise<void>;
}

interface Timer extends LooseTimer {
  id: unknown;
  wish: TimerWish;
  identity: Identity;
  /** The count of rings so far, which all the timers of one round share. */
  rings: { count: number };
  /** Whether the timer has rung, and its callback has yet to be called. */
  isQueued: boolean;
}

/**
 * The timers that a handler sets. They are the runtime's own, but their rings (the times that they fire) are recorded
 * as `hint` steps. A replay then calls the callbacks without the delay, at the same points among the steps, so the
 * callbacks' own steps match the history.
 */
export class Timers {
  readonly #pass: TimedPass;
  readonly #store: RunStore;
  readonly #open = new Map<unknown, Timer>();
  /** The timers whose next ring is in the history, each with the step of that ring. */
  readonly #recorded = new Map<Timer, Entry>();

  constructor(pass: TimedPass, store: RunStore) {
    this.#pass = pass;
    this.#store = store;
  }

  get hasOpen(): boolean {
    return this.#open.size > 0;
  }

  /**
   * The timeout that is due first, or `undefined` during a replay or a rehearsal. A run that waits is woken for it,
   * since a crash would lose the runtime's own timer.
   */
  get next(): LooseTimer | undefined {
    const timeouts = [...this.#open.values()].filter(({ wish, isQueued }) => !wish.repeats && !isQueued);
    const first = timeouts.reduce((one, other) => (other.dueAt < (one?.dueAt ?? 0) ? other : one), timeouts[0]);
    // No timeout is due during a replay: a repeated fetch that is still under way must not meet the timeout of its
    // first try.
    return first && !this.#pass.replay.isBehind && !this.#pass.replay.isRehearsal ? first : undefined;
  }

  /** Returns the function that sets the timers of one round, or of the run outside any round. */
  setterFor(round: number | undefined, recordedTime: () => number): (wish: TimerWish) => unknown {
    const counts = new Map<number, number>();
    const rings = { count: 0 };
    return (given) => {
      const { ms } = given;
      const count = counts.get(ms) ?? 0;
      counts.set(ms, count + 1);
      const timer: Timer = {
        ...{ ms, rings, dueAt: recordedTime() + ms, isQueued: false },
        wish: { ...given, callback: keepingContext(given.callback) },
        identity: { what: `timer ${ms} ${count}`, digest: "", kind: "hint", round },
        ring: () => this.#ring(timer),
        id: given.start(() => timer.ring()),
      };
      this.#open.set(timer.id, timer);
      this.#lookAhead(timer);
      return timer.id;
    };
  }

  cleared(id: unknown): void {
    const timer = this.#open.get(id);
    if (timer) this.#close(timer);
  }

  /** Rings the timers that had rung by this point of the history. */
  catchUp(): void {
    for (const [timer, ring] of this.#recorded) if (this.#pass.replay.hasReached(ring)) timer.ring();
  }

  /**
   * Adds the timers that are still open to `looseTimers`, where tests can wait for them. It is called when the run has
   * ended.
   */
  letGo(): void {
    for (const timer of this.#open.values()) this.#store.looseTimers?.add(timer);
  }

  /**
   * Clears the intervals of a handler that will never go on to clear them. They would keep the scope awake for ever.
   */
  clearIntervals(): void {
    for (const timer of this.#open.values()) if (timer.wish.repeats) this.#close(timer);
  }

  #lookAhead(timer: Timer): void {
    const ring = this.#pass.isRunning() && this.#pass.replay.peek(timer.identity);
    if (!ring) return;
    this.#recorded.set(timer, ring);
    this.catchUp();
  }

  #ring(timer: Timer): void {
    const pass = this.#pass;
    const isRecorded = this.#recorded.delete(timer);
    this.#store.looseTimers?.delete(timer);
    if (timer.isQueued && pass.isRunning()) return;
    // A rehearsal is over when the handler stands still, which would never happen while an interval kept ringing.
    if (timer.wish.repeats && !isRecorded && pass.replay.isRehearsal) return this.#close(timer);
    timer.isQueued = true;
    const turn = timer.rings.count++ < MAX_RECORDED ? pass.happen(timer.identity) : Promise.resolve();
    void turn.then(() => {
      timer.isQueued = false;
      if (this.#open.get(timer.id) !== timer) return;
      if (timer.wish.repeats) this.#lookAhead(timer);
      else this.#close(timer);
      timer.wish.callback();
    });
  }

  #close(timer: Timer): void {
    timer.wish.stop(timer.id);
    this.#open.delete(timer.id);
    this.#recorded.delete(timer);
    this.#store.looseTimers?.delete(timer);
  }
}
