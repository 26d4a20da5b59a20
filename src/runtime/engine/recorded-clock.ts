import type { History } from "./history.ts";
import type { Readings } from "./log-lines.ts";
import type { Replay } from "./replay.ts";

/**
 * Gives a pass the times that earlier passes read. The readings are kept separately for each stretch (the code between
 * two sleeps). So a deploy that adds or removes a reading shifts the others only within their stretch, and never across
 * a sleep.
 */
export class RecordedClock {
  /**
   * The step number of the last recorded sleep or wait that has ended in this clock's round, or -1. Readings are kept
   * under this number.
   */
  stretch = -1;
  readonly #round: number | undefined;
  readonly #history: History;
  readonly #replay: Replay;
  readonly #now: () => number;
  readonly #recorded = new Map<string, Iterator<number, undefined>>();
  readonly #unsaved = new Map<string, Readings>();
  /**
   * The `time` that `read` last returned, and the moment `at` which it did so, keyed by the name under which the
   * readings are kept.
   */
  readonly #last = new Map<string, { time: number; at: number }>();

  constructor(history: History, replay: Replay, now: () => number, round: number | undefined) {
    this.#round = round;
    this.#history = history;
    this.#replay = replay;
    this.#now = now;
  }

  read(source: string): { time: number; isNew: boolean } {
    const name = `${source} ${this.stretch}`;
    const recorded = this.#recorded.get(name) ?? each([...(this.#history.partOf(this.#round).clocks.get(name) ?? [])]);
    this.#recorded.set(name, recorded);
    const known = recorded.next().value;
    const at = this.#now();
    const time = known ?? this.#estimate(name, at);
    this.#last.set(name, { time, at });
    if (known === undefined) this.#keep(name, time);
    return { time, isNew: known === undefined };
  }

  /** Puts the new readings in the history. */
  flush(): void {
    for (const [clock, readings] of this.#unsaved) this.#history.add({ clock, readings, round: this.#round });
    this.#unsaved.clear();
  }

  /**
   * Returns the time for a reading that is not recorded. If newer code has put the reading before a recorded sleep, the
   * result is the time at which the run was at that point, and not the present.
   */
  #estimate(name: string, now: number): number {
    const then = this.#replay.nextPauseBegan;
    const last = this.#last.get(name);
    return then !== undefined && last ? last.time + now - last.at : (then ?? now);
  }

  #keep(name: string, time: number): void {
    const readings = this.#unsaved.get(name) ?? [];
    const last = readings.at(-1);
    this.#unsaved.set(name, readings);
    if (last?.[0] === time) last[1]++;
    else readings.push([time, 1]);
  }
}

function* each(readings: Readings): Iterator<number, undefined> {
  for (const [time, count] of readings) for (let index = 0; index < count; index++) yield time;
}
