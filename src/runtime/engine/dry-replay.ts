import { History } from "./history.ts";
import { type Entry, type Identity, isPause } from "./log-lines.ts";
import { describe, type Reading, Replay } from "./replay.ts";

/** So many steps past the record show whether a write has moved there. A handler that is fed stand-ins may never end. */
const MAX_FURTHER = 50;

/** Matches steps just as a run that wakes would, but has no effects. It shows what new code would do to a sleeping run. */
export class DryReplay extends Replay {
  /** The new writes among the recorded steps, which the run would make when it woke. */
  readonly added: string[] = [];
  /** The first new question among the recorded steps. Its answer here is not the real one. */
  unknown: string | undefined;
  readonly #onFarEnough: () => void;
  #further = 0;

  /** `onFarEnough` is called when the handler has got so far past the record that no more of it can matter. */
  constructor(history: History, reading: Reading, onFarEnough: () => void) {
    super(history, reading);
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

/** The log as it will be when the time of each open sleep and wait is up. */
export function withTimeUp(log: string): string {
  const open = [...new History(log).entries.values()].filter((entry) => isPause(entry) && !entry.end);
  const ends = open.map(({ step, data }) => ({ end: step, value: { at: (data as { deadline: number }).deadline } }));
  return [log, ...ends.sort((a, b) => a.value.at - b.value.at).map((end) => JSON.stringify(end))].join("\n");
}
