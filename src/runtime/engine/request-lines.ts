/** How many steps of commands, and how many of other runs, may be under way in one line at once. */
const DEPTH = 3;
/** With this many steps waiting, a line is crowded. It then leaves a part of its rate limit to commands. */
const CROWD = 20;

/**
 * The order in which the steps of a line go. A step is `in doubt` if an earlier try may have got through. It goes early,
 * because Discord remembers its nonce only for a few minutes. An `item` is a step in `ctx.each`. These names are a stored format.
 */
const RANKS = ["command in doubt", "command", "in doubt", "task", "listener", "item"] as const;
export type Rank = (typeof RANKS)[number];

/** A step's position in a line. A stored run keeps its tickets in its row, so this is a stored format. */
export interface Ticket {
  step: number;
  line: string;
  rank: Rank;
  /** It counts up in the order in which the steps joined their lines. */
  number: number;
  /** Whether the step was a repeat when it joined. To have waited does not make it one. */
  repeat: boolean;
}

/** A ticket that is in its line. */
export interface Queued {
  readonly run: string;
  readonly ticket: Ticket;
  /** Whether the step may go. */
  isCalled: boolean;
}

interface Line {
  waiting: Record<Rank, Set<Queued>>;
  /** The steps that have been called and are not over. Commands are counted apart, so that no other run holds one up. */
  called: { commands: number; others: number };
  /** Whether an item has been called since the line was last empty. */
  hasItems?: boolean;
  /** It is present while the rest of the rate limit is kept from the items, or in a crowd from all but commands. */
  pause?: { timer: ReturnType<typeof setTimeout>; isForAll: boolean } | undefined;
}

const groupOf = (rank: Rank): keyof Line["called"] => (rank.startsWith("command") ? "commands" : "others");
const lengthOf = ({ waiting }: Line): number => RANKS.reduce((sum, rank) => sum + waiting[rank].size, 0);

/**
 * Lines up the steps that share one of Discord's rate limits, such as the messages to one channel. Only the first few
 * steps of a line are under way. The others are just tickets, so their runs can leave memory, and a command can pass them.
 */
export class RequestLines {
  /** How many steps have yet to be called, in all lines. */
  waitingCount = 0;
  readonly #lines = new Map<string, Line>();
  /** For each run, its tickets that have not been used, by step. */
  readonly #ofRun = new Map<string, Map<number, Queued>>();
  readonly #wake: (run: string) => void;
  #lastNumber = 0;

  /** `wake` is told of each run whose ticket is called after it has had to wait. */
  constructor(wake: (run: string) => void) {
    this.#wake = wake;
  }

  /** Puts a step in its line. If an earlier pass of the run has done so, the step keeps that ticket. */
  join(run: string, wish: Omit<Ticket, "number">): Queued {
    const known = this.#ofRun.get(run)?.get(wish.step);
    if (known?.ticket.line === wish.line) return known;
    if (known) this.#drop(known);
    const queued = this.#add(run, { ...wish, number: ++this.#lastNumber });
    this.#call(wish.line, queued);
    return queued;
  }

  /** Puts back the tickets that were in the rows of runs when the scope last stopped. */
  restore(all: { run: string; ticket: Ticket }[]): void {
    for (const { run, ticket } of all.toSorted((a, b) => a.ticket.number - b.ticket.number)) {
      this.#lastNumber = Math.max(this.#lastNumber, ticket.number);
      if (!this.#ofRun.get(run)?.has(ticket.step)) this.#add(run, ticket);
    }
    for (const name of this.#lines.keys()) this.#call(name);
  }

  /** Does the work of a step that has been called. The step counts as under way until then, even if its run ends. */
  async use<T>(queued: Queued, work: () => Promise<T>): Promise<T> {
    this.#forget(queued);
    try {
      return await work();
    } finally {
      this.#drop(queued);
    }
  }

  /** A run's unused tickets, if a crowd of steps is waiting. Otherwise none. */
  crowdedTicketsOf(run: string): Queued[] {
    return this.waitingCount < CROWD ? [] : [...(this.#ofRun.get(run)?.values() ?? [])];
  }

  /** Gives up a run's unused tickets, except those in `kept`. */
  leave(run: string, kept: readonly Queued[] = []): void {
    const dropped = new Set(this.#ofRun.get(run)?.values());
    for (const queued of kept) dropped.delete(queued);
    // The last goes first, since to drop a ticket can call the one behind it.
    for (const queued of [...dropped].reverse()) this.#drop(queued);
  }

  /** The rate limit of a line is nearly used up, and starts again in so many milliseconds. */
  nearLimit(name: string, ms: number): void {
    const line = this.#lines.get(name);
    if (!line || line.pause?.isForAll) return;
    const isForAll = lengthOf(line) >= CROWD;
    if (!isForAll && !line.hasItems) return;
    const end = (): void => {
      line.pause = undefined;
      this.#call(name);
    };
    line.pause = { isForAll, timer: line.pause?.timer ?? setTimeout(end, ms) };
  }

  #add(run: string, ticket: Ticket): Queued {
    const queued = { run, ticket, isCalled: false };
    const line = this.#lines.get(ticket.line) ?? {
      waiting: Object.fromEntries(RANKS.map((rank) => [rank, new Set()])) as Line["waiting"],
      called: { commands: 0, others: 0 },
    };
    this.#lines.set(ticket.line, line);
    line.waiting[ticket.rank].add(queued);
    this.waitingCount++;
    this.#ofRun.set(run, (this.#ofRun.get(run) ?? new Map()).set(ticket.step, queued));
    return queued;
  }

  #forget(queued: Queued): void {
    const tickets = this.#ofRun.get(queued.run);
    if (tickets?.get(queued.ticket.step) === queued) tickets.delete(queued.ticket.step);
    if (tickets?.size === 0) this.#ofRun.delete(queued.run);
  }

  #drop(queued: Queued): void {
    const { line: name, rank } = queued.ticket;
    const line = this.#lines.get(name) as Line;
    this.#forget(queued);
    if (line.waiting[rank].delete(queued)) this.waitingCount--;
    else line.called[groupOf(rank)]--;
    this.#call(name);
  }

  /** Calls the tickets that can go now. The run of the one that is `joining` needs no waking. */
  #call(name: string, joining?: Queued): void {
    const line = this.#lines.get(name);
    if (!line) return;
    // In a crowd, the others go one at a time, so that each sees what the one before has left of the rate limit.
    const most = { commands: DEPTH, others: line.pause?.isForAll ? 0 : lengthOf(line) < CROWD ? DEPTH : 1 };
    for (const rank of RANKS) {
      const group = groupOf(rank);
      for (const queued of line.waiting[rank]) {
        if (line.called[group] >= most[group] || (rank === "item" && line.pause)) return;
        line.hasItems ||= rank === "item";
        line.waiting[rank].delete(queued);
        line.called[group]++;
        this.waitingCount--;
        queued.isCalled = true;
        if (queued !== joining) this.#wake(queued.run);
      }
    }
    // The next item joins only when the one before it has ended, and must find the pause.
    if (line.called.commands + line.called.others > 0 || (line.pause && line.hasItems)) return;
    clearTimeout(line.pause?.timer ?? null);
    this.#lines.delete(name);
  }
}
