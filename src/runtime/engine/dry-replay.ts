import { History } from "./history.ts";
import { deadlineOf, type Entry, type Identity, isPause } from "./log-lines.ts";
import { describe, Replay, type ReplayPlan } from "./replay.ts";

/**
 * How many steps a dry replay may take past the end of the history. A new sleep or wait there stops it sooner. It goes
 * past the end to see whether a recorded write has moved there. A handler that is fed made-up results might otherwise
 * never end.
 */
const MAX_FURTHER = 50;

/**
 * Matches steps just as a run that wakes would, but has no effects. It shows what new code would do to a sleeping run.
 */
export class DryReplay extends Replay {
  /** The new writes among the recorded steps, which the run would make when it woke. */
  readonly added: string[] = [];
  /**
   * The name of the first new step among the recorded ones that is neither a write nor a wait. A dry replay may have to
   * make up that step's result, so what the handler does after it is uncertain.
   */
  unknown: string | undefined;
  readonly #onFarEnough: () => void;
  #further = 0;

  /** `onFarEnough` is called when the handler is so far past the history's end that its further steps cannot matter. */
  constructor(history: History, plan: ReplayPlan, onFarEnough: () => void) {
    super(history, plan);
    this.#onFarEnough = onFarEnough;
  }

  override get isRehearsal(): boolean {
    return true;
  }

  override get isOffline(): boolean {
    return true;
  }

  override start(step: Identity): Entry {
    const entry = super.start(step);
    if (entry.inserted && entry.kind === "write") this.added.push(describe({ ...entry, digest: "" }));
    else if (entry.inserted && entry.kind !== "wait") this.unknown ??= entry.what;
    const isPast = !entry.inserted && (isPause(entry) || ++this.#further > MAX_FURTHER);
    if (isPast && !this.isTrial) this.#onFarEnough();
    return entry;
  }
}

/** Returns the log as it will be once each open sleep and wait has reached its deadline. */
export function withTimeUp(log: string): string {
  const open = [...new History(log).entries.values()].filter((entry) => isPause(entry) && !entry.end);
  const ends = open.map((entry) => ({ end: entry.step, value: { at: deadlineOf(entry) } }));
  return [log, ...ends.sort((a, b) => a.value.at - b.value.at).map((end) => JSON.stringify(end))].join("\n");
}
