/**
 * How long an event's listeners may hold up the next event about the same thing, which then goes ahead anyway. The time
 * restarts if one of the listeners is still waiting for room, and when one of them first starts.
 */
export const TURN_MS = 30_000;

/** An event's position in the lines of the things that it is about. This is a stored format. */
export interface Turn {
  event: string;
  about: string[];
  /** Increases in gateway order. */
  number: number;
  /** When the event's turn came, or its `TURN_MS` last restarted. It is absent while the event waits for its turn. */
  since?: number;
}

/** An event that is in line, with those of its runs that have not left the line yet. */
interface LinedUpEvent {
  turn: Turn;
  runs: Set<string>;
}

/** Has the listeners of events that are about the same thing take turns, in gateway order. */
export class EventOrder {
  /** How many runs wait for their turn. */
  waitingCount = 0;
  readonly #now: () => number;
  readonly #lines = new Map<string, LinedUpEvent[]>();
  readonly #ofEvent = new Map<string, LinedUpEvent>();
  readonly #ofRun = new Map<string, LinedUpEvent>();
  /** The subjects (the things that events are about) whose lines have more than one event. */
  readonly #contended = new Set<string>();
  #nextPass = Number.POSITIVE_INFINITY;
  #last = 0;

  constructor(now: () => number) {
    this.#now = now;
  }

  /**
   * When to call `overdue` next, since a turn may have lasted `TURN_MS` by then. It is `undefined` if no event waits.
   */
  get nextPass(): number | undefined {
    return this.#contended.size > 0 ? Math.min(this.#nextPass, this.#now() + TURN_MS) : undefined;
  }

  /**
   * Puts a run in line, together with the other runs of its event. Turns that are restored from rows must be given with
   * all their fields, and in the order of their numbers.
   */
  join(run: string, turn: Pick<Turn, "event" | "about"> & Partial<Turn>): void {
    let event = this.#ofEvent.get(turn.event);
    if (!event) {
      this.#last = Math.max(this.#last + 1, turn.number ?? 0);
      event = { turn: { number: this.#last, ...turn }, runs: new Set() };
      this.#ofEvent.set(turn.event, event);
      for (const subject of turn.about) {
        if (!this.#lines.has(subject)) this.#lines.set(subject, []);
        this.#lines.get(subject)?.push(event);
      }
      if (this.#isFirst(event)) event.turn.since ??= this.#now();
      for (const subject of turn.about) this.#review(subject);
    }
    if (event.turn.since === undefined) this.waitingCount++;
    event.runs.add(run);
    this.#ofRun.set(run, event);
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

  /** Gives the run's event the full `TURN_MS` again, if its turn has come. */
  renew(run: string): void {
    const turn = this.turnOf(run);
    if (turn?.since !== undefined) turn.since = this.#now();
  }

  /** Takes a run out of line. Returns the runs whose turn has come as a result. */
  leave(run: string): string[] {
    const event = this.#ofRun.get(run);
    this.#ofRun.delete(run);
    event?.runs.delete(run);
    if (event && event.turn.since === undefined) this.waitingCount--;
    if (!event || event.runs.size > 0) return [];
    this.#ofEvent.delete(event.turn.event);
    return event.turn.about.flatMap((subject) => {
      const line = this.#lines.get(subject) ?? [];
      line.splice(line.indexOf(event), 1);
      const [next] = line;
      if (!next) this.#lines.delete(subject);
      const hasTurn = next !== undefined && next.turn.since === undefined && this.#isFirst(next);
      if (hasTurn) next.turn.since = this.#now();
      if (hasTurn) this.waitingCount -= next.runs.size;
      for (const other of hasTurn ? next.turn.about : [subject]) this.#review(other);
      return hasTurn ? [...next.runs] : [];
    });
  }

  /**
   * Returns the runs whose turn has lasted `TURN_MS` while another event waits behind them. If `isExcused` is true for
   * any run of an event, that event's time starts again instead.
   */
  overdue(isExcused: (run: string) => boolean): string[] {
    if (this.#now() < this.#nextPass) return [];
    const overdue = new Set<string>();
    this.#nextPass = Number.POSITIVE_INFINITY;
    for (const subject of this.#contended) {
      const [{ turn, runs }] = this.#lines.get(subject) as [LinedUpEvent];
      if (turn.since === undefined) continue;
      if ([...runs].some(isExcused)) turn.since = this.#now();
      if (turn.since + TURN_MS > this.#now()) this.#review(subject);
      else for (const run of runs) overdue.add(run);
    }
    return [...overdue];
  }

  /** Updates whether an event waits in the line about this thing, and when the event at its head becomes overdue. */
  #review(subject: string): void {
    const [first, second] = this.#lines.get(subject) ?? [];
    if (second) this.#contended.add(subject);
    else this.#contended.delete(subject);
    if (this.#contended.size === 0) this.#nextPass = Number.POSITIVE_INFINITY;
    if (second && first?.turn.since !== undefined)
      this.#nextPass = Math.min(this.#nextPass, first.turn.since + TURN_MS);
  }

  #isFirst(event: LinedUpEvent): boolean {
    return event.turn.about.every((subject) => this.#lines.get(subject)?.[0] === event);
  }
}
