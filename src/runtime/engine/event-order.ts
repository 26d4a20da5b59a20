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
  readonly #now: () => number;
  readonly #lines = new Map<string, Place[]>();
  readonly #ofEvent = new Map<string, Place>();
  readonly #ofRun = new Map<string, Place>();
  #last = 0;

  constructor(now: () => number) {
    this.#now = now;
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
    }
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

  /** The run holds nothing up any more. Gives the runs whose turn it now is. */
  leave(run: string): string[] {
    const place = this.#ofRun.get(run);
    this.#ofRun.delete(run);
    place?.runs.delete(run);
    if (!place || place.runs.size > 0) return [];
    this.#ofEvent.delete(place.turn.event);
    return place.turn.about.flatMap((subject) => {
      const line = this.#lines.get(subject) ?? [];
      line.splice(line.indexOf(place), 1);
      const [next] = line;
      if (!next) this.#lines.delete(subject);
      if (!next || next.turn.since !== undefined || !this.#isFirst(next)) return [];
      next.turn.since = this.#now();
      return [...next.runs];
    });
  }

  /** The runs that keep others waiting, each with the time at which it is passed. */
  holdingUp(): { run: string; until: number }[] {
    const first = [...this.#lines.values()].flatMap((line) => (line.length > 1 ? (line[0] ?? []) : []));
    return [...new Set(first)].flatMap(({ turn: { since }, runs }) =>
      since === undefined ? [] : [...runs].map((run) => ({ run, until: since + TURN_MS })),
    );
  }

  #isFirst(place: Place): boolean {
    return place.turn.about.every((subject) => this.#lines.get(subject)?.[0] === place);
  }
}
