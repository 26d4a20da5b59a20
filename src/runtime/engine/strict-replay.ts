import type { History } from "./history.ts";
import type { Entry, Identity } from "./log-lines.ts";
import { NEW, Replay, type StepMatch } from "./replay.ts";

/** A rehearsal that guesses nothing, and so tells whether unchanged code takes its recorded steps again. */
export class StrictReplay extends Replay {
  /**
   * The first step, other than a `hint`, that the handler took and the history lacks. The branch that took it goes no
   * further.
   */
  found: Identity | undefined;
  /**
   * Increases whenever the handler takes a step or gets a result, so that a caller can tell when the handler stands
   * still.
   */
  progress = 0;
  readonly #awaited: Set<Entry>;

  constructor(history: History) {
    super(history, { mode: "rehearsal", probes: true, reserved: [] });
    this.#awaited = new Set([...this.unclaimed].filter(({ kind, parent }) => kind !== "hint" && parent === undefined));
  }

  /**
   * The first recorded step that the handler has yet to take, or to be given the result of. Hints and steps inside
   * other steps do not count.
   */
  get missing(): Entry | undefined {
    return this.#awaited.values().next().value;
  }

  override claim(step: Identity, fits?: (entry: Entry) => boolean): StepMatch {
    const entry = this.exactMatch(step, fits);
    this.progress++;
    if (entry) this.unclaimed.delete(entry);
    if (entry && (entry.end || entry.kind === "hint")) return { is: "recorded", entry };
    if (step.kind === "hint") return NEW;
    if (entry) this.#awaited.delete(entry);
    else this.found ??= step;
    return { is: "held" };
  }

  override release(entry: Entry, aside?: boolean): void {
    super.release(entry, aside);
    this.#awaited.delete(entry);
    this.progress++;
  }

  override skipOver(at: number): void {
    super.skipOver(at);
    for (const entry of this.#awaited) if (entry.startedAt < at) this.#awaited.delete(entry);
  }

  override rehearsed(): undefined {}
}
