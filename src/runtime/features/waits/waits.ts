import { WAITS } from "../../../context/index.ts";
import { type Envelope, isSpoken, type WaitInterest } from "../../../protocol/index.ts";
import type { ControlSockets } from "../../bot-scope/control-sockets.ts";
import type { Parking } from "../../engine/runner-scope.ts";
import { now } from "../../platform/clock.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type CallsOf, type Feature, provide } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";
import { RunWaits } from "./run-waits.ts";
import { WaitTable } from "./table.ts";

/** Sleeps, waits for what users do, and the signals by which one scope wakes a run in another. */
export class Waiting implements Feature {
  static readonly calls = ["signal", "isRunOpen"] as const;
  readonly services = [provide(WAITS, (run) => new RunWaits(run, this))];
  readonly table: WaitTable;
  readonly #scope: Scope;
  /**
   * The runs for which `signal` has stored a signal. Such a run can end without ever being stored itself, and the
   * signal must still be deleted.
   */
  readonly #signalled = new Set<string>();
  /**
   * The last request to the bridges to deliver what they have heard. All the waits whose time was up when it began
   * share it.
   */
  #flush: { beganAt: number; done: Promise<void> } | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.table = new WaitTable(scope);
  }

  waits(): WaitInterest[] {
    return this.table.interests();
  }

  take({ event, isCommand, aside }: Arrival): void {
    const isOffered = (event.wait !== undefined || event.blind) && isSpoken(event.type, event.data, this.#scope.botId);
    if (!isOffered || isCommand === true) return;
    if (isCommand === false) this.#offer(event);
    else aside(isCommand.then((is) => (is ? undefined : this.#offer(event))));
  }

  runParked(id: string, { isOpen, sleepsUntil = 0 }: Parking): void {
    this.table.closeWhere(id, ({ waiter, deadline }) => (waiter === null ? sleepsUntil > deadline : !isOpen(waiter)));
  }

  runEnded(id: string, wasStored: boolean): void {
    if (wasStored) this.table.closeWhere(id, () => true);
    if (this.#signalled.delete(id) || wasStored) this.table.answers.clearSignals(id);
  }

  /** Resolves when a bridge has delivered what it had heard by this time, or when `flushBridges` gives up or fails. */
  hearUntil(time: number): Promise<void> {
    const flush = async (): Promise<void> => {
      try {
        await this.#scope.at<CallsOf<typeof ControlSockets>>("bot").flushBridges(this.#scope.name);
      } catch {
        // The bot scope is out of reach or of an earlier release, so the wait times out without the bridge's last
        // answers.
      }
    };
    // A bridge answers only once this scope has acknowledged the events that the bridge has heard, so `hurryUntil` has
    // them acknowledged at once.
    if (!this.#flush || this.#flush.beganAt < time)
      this.#flush = { beganAt: now(), done: this.#scope.runner.hurryUntil(flush()) };
    return this.#flush.done;
  }

  async isRunOpen(run: string): Promise<boolean> {
    return this.#scope.runner.isOpen(run) || this.#scope.features.some((feature) => feature.holdsOpen?.(run));
  }

  /**
   * Wakes a run that is in `untilSignalled` with this topic, or leaves the signal for it to find. Does nothing if the
   * run has ended.
   */
  async signal(run: string, topic?: string): Promise<void> {
    const { runner } = this.#scope;
    if (!runner.isOpen(run)) return;
    this.table.answers.signal(run, topic);
    this.#signalled.add(run);
    // The alarm wakes the run. If this call did, runs that wake each other would reach Cloudflare's limit on nested
    // calls.
    runner.pokeByAlarm(run);
  }

  #offer(event: Envelope): void {
    for (const { run, waiter } of this.table.offer(event)) if (waiter !== null) this.#scope.runner.poke(run);
  }
}
