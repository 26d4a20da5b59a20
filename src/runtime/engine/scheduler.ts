/**
 * Why a run wants to be in memory.
 *
 * - `urgent`: a person is waiting for it. It is a command or a click, or what it waited for has come.
 * - `due`: it is stored and its time or its turn has come, or a crash cut it off.
 * - `bulk`: it is a listener's run that has yet to start. A raid brings thousands of these.
 */
export type Priority = "urgent" | "due" | "bulk";

/**
 * A run gets room only while fewer runs than this are at work, so each priority leaves room for those above it. `SPARE`
 * is the exception.
 */
const ROOM: Record<Priority, number> = { urgent: 300, due: 225, bulk: 150 };
const PRIORITIES = Object.keys(ROOM) as Priority[];
/**
 * One handler may have at most a priority's `ROOM` minus this number of runs at work. The rest of the room is left to
 * other handlers.
 */
const LEFT_TO_OTHERS = 50;
/**
 * A handler with no run at work may exceed a priority's room by this much, so that two slow handlers do not shut out a
 * third.
 */
const SPARE = 20;

export interface Applicant {
  id: string;
  /** The name of the run's handler. */
  handler: string;
  priority: Priority;
}

/** The runs of one handler and priority that wait for room, in the order in which they asked. */
interface HandlerLine extends Omit<Applicant, "id"> {
  ids: Set<string>;
}

/** Decides which of a scope's runs are at work in memory. It knows runs only by their ids, and touches no storage. */
export class Scheduler {
  /** The handler of each run that is at work. */
  readonly #working = new Map<string, string>();
  readonly #countByHandler = new Map<string, number>();
  readonly #lines: Record<Priority, Map<string, HandlerLine>> = { urgent: new Map(), due: new Map(), bulk: new Map() };
  readonly #lineOf = new Map<string, HandlerLine>();

  /** How many runs wait for room. */
  get waitingCount(): number {
    return this.#lineOf.size;
  }

  /** Returns the length of the line in which a run waits for room, or 0 if the run is not waiting. */
  lineLength(id: string): number {
    return this.#lineOf.get(id)?.ids.size ?? 0;
  }

  /** Gives the run room and returns true, or else puts it in line. A run that applies again can only gain priority. */
  apply({ id, handler, priority }: Applicant): boolean {
    const known = this.#lineOf.get(id);
    if (known && ROOM[known.priority] >= ROOM[priority]) return false;
    this.leave(id);
    const lines = this.#lines[priority];
    if (!lines.has(handler) && this.#hasRoom(handler, priority)) {
      this.seat(id, handler);
      return true;
    }
    const line = lines.get(handler) ?? { handler, priority, ids: new Set() };
    lines.set(handler, line);
    line.ids.add(id);
    this.#lineOf.set(id, line);
    return false;
  }

  /**
   * Counts a run as at work, whether or not there is room. This is for a run that has been given room, or must not wait
   * for it.
   */
  seat(id: string, handler: string): void {
    this.leave(id);
    this.#working.set(id, handler);
    this.#count(handler, 1);
  }

  /** Frees the run's room, or its position in line. */
  leave(id: string): void {
    const [handler, line] = [this.#working.get(id), this.#lineOf.get(id)];
    this.#working.delete(id);
    this.#lineOf.delete(id);
    if (handler !== undefined) this.#count(handler, -1);
    line?.ids.delete(id);
    if (line?.ids.size === 0) this.#lines[line.priority].delete(line.handler);
  }

  /** Gives room to the next run that can have it, and returns its id. Within a priority, the handlers take turns. */
  next(): string | undefined {
    for (const priority of PRIORITIES) {
      const lines = this.#lines[priority];
      if (this.#working.size >= ROOM[priority] + SPARE) return undefined;
      for (const [handler, line] of lines) {
        if (!this.#hasRoom(handler, priority)) continue;
        const [id = ""] = line.ids;
        // The handler's line goes to the back.
        lines.delete(handler);
        lines.set(handler, line);
        this.seat(id, handler);
        return id;
      }
    }
    return undefined;
  }

  #hasRoom(handler: string, priority: Priority): boolean {
    const own = this.#countByHandler.get(handler) ?? 0;
    if (own === 0) return this.#working.size < ROOM[priority] + SPARE;
    return this.#working.size < ROOM[priority] && own < ROOM[priority] - LEFT_TO_OTHERS;
  }

  #count(handler: string, change: number): void {
    const count = (this.#countByHandler.get(handler) ?? 0) + change;
    if (count > 0) this.#countByHandler.set(handler, count);
    else this.#countByHandler.delete(handler);
  }
}
