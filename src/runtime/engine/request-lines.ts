/** How many steps of commands, and how many of other runs, may be under way at once in the line for one rate limit. */
const DEPTH = 3;
/** A rate limit's line is crowded once this many steps wait in it. It then leaves a part of the limit to commands. */
const CROWD = 20;

/**
 * The order in which the steps of a line go. A step is `in doubt` if an earlier try may have got through. It goes
 * early, because Discord remembers its nonce only for a few minutes. An `item` is a step in `ctx.each`. These names are
 * a stored format.
 */
const RANKS = ["command in doubt", "command", "in doubt", "task", "listener", "item"] as const;
export type Rank = (typeof RANKS)[number];

/** A step's position in a line. A stored run keeps its tickets in its row, so this is a stored format. */
export interface Ticket {
  step: number;
  line: string;
  rank: Rank;
  /** Increases in the order in which the steps joined their lines. */
  number: number;
  /**
   * Whether an earlier try of the step may have got through when it joined the line. A replay that happens only because
   * the step had to wait does not make this true.
   */
  repeat: boolean;
}

/** A ticket that is in the line for its rate limit, with the id of its run. */
export interface Queued {
  readonly run: string;
  readonly ticket: Ticket;
  /** Whether the ticket has been called, so that its step may make its request. */
  isCalled: boolean;
}

interface RequestLine {
  waiting: Record<Rank, Set<Queued>>;
  /**
   * How many steps have been allowed to go and are not over. Commands are counted apart, so that no other run holds one
   * up.
   */
  called: { commands: number; others: number };
  /** Whether this line has allowed a step in `ctx.each` to go. */
  hasItems?: boolean;
  /**
   * Present while steps are held back until the rate limit starts again: those in `ctx.each`, or with `isForAll` all
   * but those of commands.
   */
  pause?: { timer: ReturnType<typeof setTimeout>; isForAll: boolean } | undefined;
}

const groupOf = (rank: Rank): keyof RequestLine["called"] => (rank.startsWith("command") ? "commands" : "others");
const lengthOf = ({ waiting }: RequestLine): number => RANKS.reduce((sum, rank) => sum + waiting[rank].size, 0);

/**
 * Lines up the steps that share one of Discord's rate limits, such as the messages to one channel. Only the first few
 * steps of a line are under way. The others are just tickets, so their runs can leave memory, and a command can pass
 * them.
 */
export class RequestLines {
  /** How many steps are waiting for their tickets to be called, in all lines. */
  waitingCount = 0;
  readonly #lines = new Map<string, RequestLine>();
  /** Each run's unused tickets, by run id and step number. */
  readonly #ofRun = new Map<string, Map<number, Queued>>();
  readonly #wake: (run: string) => void;
  #lastNumber = 0;

  /** `wake` is called with the id of each run whose ticket is called after having had to wait. */
  constructor(wake: (run: string) => void) {
    this.#wake = wake;
  }

  /** Puts a step in its line. If an earlier pass of the run has done so, the step keeps that ticket. */
  join(run: string, request: Omit<Ticket, "number">): Queued {
    const known = this.#ofRun.get(run)?.get(request.step);
    if (known?.ticket.line === request.line) return known;
    if (known) this.#drop(known);
    const queued = this.#add(run, { ...request, number: ++this.#lastNumber });
    this.#call(request.line, queued);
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

  /**
   * Does the work of a step whose ticket has been called. The step counts as under way until the work ends, even if its
   * run ends first.
   */
  async use<T>(queued: Queued, work: () => Promise<T>): Promise<T> {
    this.#forget(queued);
    try {
      return await work();
    } finally {
      this.#drop(queued);
    }
  }

  /** Returns a run's unused tickets if at least `CROWD` steps are waiting in the scope, and otherwise an empty list. */
  crowdedTicketsOf(run: string): Queued[] {
    return this.waitingCount < CROWD ? [] : [...(this.#ofRun.get(run)?.values() ?? [])];
  }

  /** Gives up a run's unused tickets, except those in `kept`. */
  leave(run: string, kept: readonly Queued[] = []): void {
    const dropped = new Set(this.#ofRun.get(run)?.values());
    for (const queued of kept) dropped.delete(queued);
    // The last ticket is dropped first, since dropping a ticket can call the ticket behind it.
    for (const queued of [...dropped].reverse()) this.#drop(queued);
  }

  /**
   * Holds steps back for `ms` milliseconds, until a rate limit that is nearly used up starts again. In a crowded line
   * that is all steps but those of commands. Otherwise it is only the steps in `ctx.each`, if the line has had any.
   */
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
      waiting: Object.fromEntries(RANKS.map((rank) => [rank, new Set()])) as RequestLine["waiting"],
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
    const line = this.#lines.get(name) as RequestLine;
    this.#forget(queued);
    if (line.waiting[rank].delete(queued)) this.waitingCount--;
    else line.called[groupOf(rank)]--;
    this.#call(name);
  }

  /**
   * Lets the steps at the front of a line go, as far as they can, and wakes their runs. The run whose ticket is just
   * `joining` is awake already.
   */
  #call(name: string, joining?: Queued): void {
    const line = this.#lines.get(name);
    if (!line) return;
    // In a crowd, steps other than commands go one at a time, so that each sees what the previous one has left of the
    // rate limit.
    const othersDepth = lengthOf(line) < CROWD ? DEPTH : 1;
    const most = { commands: DEPTH, others: line.pause?.isForAll ? 0 : othersDepth };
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
    // An empty line is kept while the steps of `ctx.each` are held back, because the next item joins only after the
    // previous one has ended, and must be held back too.
    if (line.called.commands + line.called.others > 0 || (line.pause && line.hasItems)) return;
    clearTimeout(line.pause?.timer ?? null);
    this.#lines.delete(name);
  }
}
