import type { RecordedError } from "./errors.ts";

/*
 * A run's history is a log of JSON lines, in the order that things happened: one line when a step starts, and one
 * when it ends. This is a stored format.
 */

export interface StartLine {
  step: number;
  /** What the step does, and to what. */
  what: string;
  /** A fingerprint of the rest of its arguments. */
  digest: string;
  /** The step whose result the handler had just been given, or -1. */
  after: number;
  /** The step inside which it was taken. */
  parent?: number;
  /** What must not change while the step is open, such as a deadline. */
  data?: unknown;
  /** Newer code put it among older steps. */
  inserted?: true;
}

export interface EndLine {
  end: number;
  value?: unknown;
  error?: RecordedError;
}

export interface Entry extends StartLine {
  /** How many earlier steps of this run have the same `what`. */
  count: number;
  startedAt: number;
  /** The end's line, and its place in the log. */
  end?: { line: string; at: number };
  /** `nested`: it ran inside a step that is now replayed whole. `passed`: the run slept on without it. */
  state: "unclaimed" | "claimed" | "released" | "nested" | "passed";
  /** It was claimed by a step with other arguments. */
  guessed?: boolean;
}

export type Identity = Pick<StartLine, "what" | "digest" | "parent">;

export type Claim =
  | { is: "recorded"; entry: Entry }
  | { is: "new" }
  /** An earlier guess was wrong: this entry belongs to the present step. Nothing was done with it yet. */
  | { is: "misjudged"; entry: Entry }
  | { is: "unsafe" };

/**
 * Matches the steps that a handler takes with those it took before. With the same code, each finds its own. After a
 * deploy, a step that was only reworded takes the place of the old one, new steps are run, and removed ones are
 * passed over. Wherever those cannot be told apart, the claim is unsafe.
 */
export class History {
  readonly #entries: Entry[] = [];
  readonly #byWhat = new Map<string, Entry[]>();
  readonly #reserved: ReadonlySet<number>;
  #lines = 0;
  #unclaimed = 0;
  /** The place of the last end that the handler was given. */
  #cursor = -1;
  #last = -1;
  #guessed = false;

  /** `reserved` steps are known to have an exact match, so no other may take them. */
  constructor(log: string, reserved: ReadonlySet<number> = new Set()) {
    this.#reserved = reserved;
    for (const line of log.split("\n").filter(Boolean)) {
      const ended = /^\{"end":(\d+)/.exec(line);
      if (ended) this.end(this.#entries[Number(ended[1])] as Entry, line);
      else this.#add(JSON.parse(line), "unclaimed");
    }
    this.#unclaimed = this.#entries.length;
  }

  get size(): number {
    return this.#entries.length;
  }

  /** How many steps are not inside another. */
  get outerSize(): number {
    return this.#entries.reduce((count, { parent }) => count + (parent === undefined ? 1 : 0), 0);
  }

  /** Whether a guess has been made that the steps still to come could prove wrong. */
  get inDoubt(): boolean {
    return this.#guessed && this.#unclaimed > 0;
  }

  /** Whether an earlier pass got further than this one has. */
  get isReplaying(): boolean {
    return (
      this.#unclaimed > 0 &&
      this.#entries.some(
        ({ state, startedAt, parent }) => state === "unclaimed" && parent === undefined && startedAt > this.#cursor,
      )
    );
  }

  claim({ what, digest, parent }: Identity, { changes, needsCause }: { changes: boolean; needsCause: boolean }): Claim {
    const alike = this.#byWhat.get(what)?.filter((entry) => entry.parent === parent) ?? [];
    const open = this.#unclaimed > 0 ? alike.filter(({ state }) => state === "unclaimed") : [];
    const next = (entries: Entry[]): Entry | undefined =>
      entries.find(({ startedAt }) => startedAt > this.#cursor) ?? entries[0];
    const isDue = ({ after }: Entry): boolean => after < 0 || this.#entries[after]?.state === "released";

    const exact = next(open.filter((entry) => entry.digest === digest));
    // One wait looks like the next, so only the question before it shows whose answer it holds.
    if (exact) return needsCause && !isDue(exact) ? { is: "unsafe" } : this.#take(exact);

    const mistaken = this.inDoubt && alike.find((entry) => entry.guessed && entry.digest === digest);
    if (mistaken) return { is: "misjudged", entry: mistaken };
    const similar = next(open.filter((entry) => isDue(entry) && !this.#reserved.has(entry.step)));
    if (similar) {
      similar.guessed = this.#guessed = true;
      return this.#take(similar);
    }
    if (!changes) return { is: "new" };
    // The same change was made before a sleep that now comes first. It may have moved, or be meant twice.
    const moved = alike.some((entry) => entry.state === "passed" && entry.digest === digest);
    const ambiguous = alike.some((entry) => entry.state === "passed") && alike.some((entry) => entry.guessed);
    return this.inDoubt || moved || ambiguous ? { is: "unsafe" } : { is: "new" };
  }

  start(identity: Identity, data?: unknown): { entry: Entry; line: string } {
    const start: StartLine = { step: this.size, ...identity, after: this.#last, data };
    if (this.#unclaimed > 0) start.inserted = true;
    return { entry: this.#add(start, "claimed"), line: JSON.stringify(start) };
  }

  end(entry: Entry, line: string): void {
    entry.end = { line, at: this.#lines++ };
  }

  /** The handler is given the entry's result. Unclaimed steps inside it, or before it if it waited, are closed. */
  release(entry: Entry, closes?: "nested" | "passed", aside = false): void {
    entry.state = "released";
    const isInside = ({ parent }: Entry): boolean =>
      parent !== undefined && (parent === entry.step || isInside(this.#entries[parent] as Entry));
    const last = this.#entries[this.#last];
    if (!aside) this.#last = entry.step;
    else if (last && isInside(last)) this.#last = entry.after;
    if (!entry.inserted && entry.end) this.#cursor = Math.max(this.#cursor, entry.end.at);
    if (!closes || this.#unclaimed === 0 || (closes === "passed" && entry.inserted)) return;
    for (const other of this.#entries) {
      if (other.state !== "unclaimed" || !(closes === "nested" ? isInside(other) : other.step < entry.step)) continue;
      other.state = closes;
      this.#unclaimed--;
    }
  }

  #take(entry: Entry): Claim {
    entry.state = "claimed";
    this.#unclaimed--;
    return { is: "recorded", entry };
  }

  #add(start: StartLine, state: Entry["state"]): Entry {
    const alike = this.#byWhat.get(start.what) ?? [];
    const entry: Entry = { ...start, count: alike.length, startedAt: this.#lines++, state };
    this.#entries.push(entry);
    this.#byWhat.set(start.what, alike);
    alike.push(entry);
    return entry;
  }
}
