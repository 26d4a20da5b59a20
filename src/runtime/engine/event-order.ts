/** How long the listeners of one event can keep those of the next waiting. */
export const TURN_MS = 30_000;

/** An event's place in the lines of the things that it is about. This is a stored format. */
export interface Turn {
  event: string;
  about: string[];
  /** It counts up in gateway order. */
  number: number;
  /** When its listeners could start. */
  since?: number;
}

interface Place {
  turn: Turn;
  runs: Set<string>;
}

/** Has the listeners of events that are about the same thing take turns, in gateway order. */
export class EventOrder {
  /** How many runs wait for their turn. */
  waitingCount = 0;
  readonly #now: () => number;
  readonly #lines = new Map<string, Place[]>();
  readonly #ofEvent = new Map<string, Place>();
  readonly #ofRun = new Map<string, Place>();
  /** The things whose lines have an event that waits. */
  readonly #contended = new Set<string>();
  #nextPass = Number.POSITIVE_INFINITY;
  #last = 0;

  constructor(now: () => number) {
    this.#now = now;
  }

  /** No run that keeps others waiting is passed before this time. */
  get nextPass(): number | undefined {
    return this.#contended.size > 0 ? Math.min(this.#nextPass, this.#now() + TURN_MS) : undefined;
  }

  /** Puts a run in line, beside the others of its event. A stored turn is given whole, and in the order of numbers. */
  join(run: string, turn: Pick<Turn, "event" | "about"> & Partial<Turn>): void {
    let place = this.#ofEvent.get(turn.event);
    if (!place) {
      this.#last = Math.max(this.#last + 1, turn.number ?? 0);
      place = { turn: { number: this.#last, ...turn }, runs: new Set() };
      this.#ofEvent.set(turn.event, place);
      for (const subject of turn.about) {
        if (!this.#lines.has(subject)) this.#lines.set(subject, []);
        this.#lines.get(subject)?.push(place);
      }
      if (this.#isFirst(place)) place.turn.since ??= this.#now();
      for (const subject of turn.about) this.#review(subject);
    }
    if (place.turn.since === undefined) this.waitingCount++;
    place.runs.add(run);
    this.#ofRun.set(run, place);
  }

  turnOf(run: string): Turn | undefined {
    return this.#ofRun.get(run)?.turn;
  }

  isWaiting(run: string): boolean {
    const turn = this.turnOf(run);
    return turn !== undefined && turn.since === undefined;
  }

  /** How many events are in the longest of the run's lines. */
  lineLength(run: string): number {
    return Math.max(0, ...(this.turnOf(run)?.about.map((subject) => this.#lines.get(subject)?.length ?? 0) ?? []));
  }

  /** Starts the time of the run's turn again. */
  renew(run: string): void {
    const turn = this.turnOf(run);
    if (turn?.since !== undefined) turn.since = this.#now();
  }

  /** The run holds nothing up any more. Gives the runs whose turn it now is. */
  leave(run: string): string[] {
    const place = this.#ofRun.get(run);
    this.#ofRun.delete(run);
    place?.runs.delete(run);
    if (place && place.turn.since === undefined) this.waitingCount--;
    if (!place || place.runs.size > 0) return [];
    this.#ofEvent.delete(place.turn.event);
    return place.turn.about.flatMap((subject) => {
      const line = this.#lines.get(subject) ?? [];
      line.splice(line.indexOf(place), 1);
      const [next] = line;
      if (!next) this.#lines.delete(subject);
      const isUp = next !== undefined && next.turn.since === undefined && this.#isFirst(next);
      if (isUp) next.turn.since = this.#now();
      if (isUp) this.waitingCount -= next.runs.size;
      for (const other of isUp ? next.turn.about : [subject]) this.#review(other);
      return isUp ? [...next.runs] : [];
    });
  }

  /** The runs that have kept others waiting for too long. The time of an event with a run that `isExcused` starts again. */
  overdue(isExcused: (run: string) => boolean): string[] {
    if (this.#now() < this.#nextPass) return [];
    const overdue = new Set<string>();
    this.#nextPass = Number.POSITIVE_INFINITY;
    for (const subject of this.#contended) {
      const [{ turn, runs }] = this.#lines.get(subject) as [Place];
      if (turn.since === undefined) continue;
      if ([...runs].some(isExcused)) turn.since = this.#now();
      if (turn.since + TURN_MS > this.#now()) this.#review(subject);
      else for (const run of runs) overdue.add(run);
    }
    return [...overdue];
  }

  /** Notes whether an event waits in the line of this thing, and when the one at its head is passed. */
  #review(subject: string): void {
    const [first, second] = this.#lines.get(subject) ?? [];
    if (second) this.#contended.add(subject);
    else this.#contended.delete(subject);
    if (this.#contended.size === 0) this.#nextPass = Number.POSITIVE_INFINITY;
    if (second && first?.turn.since !== undefined)
      this.#nextPass = Math.min(this.#nextPass, first.turn.since + TURN_MS);
  }

  #isFirst(place: Place): boolean {
    return place.turn.about.every((subject) => this.#lines.get(subject)?.[0] === place);
  }
}
