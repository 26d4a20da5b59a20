import { answers, type Envelope, originOf, type WaitInterest } from "../../../protocol/index.ts";
import { now } from "../../platform/clock.ts";
import type { Scope } from "../../scope/scope.ts";
import type { Database } from "../../storage/database.ts";
import { type AnswerEvent, AnswerTable } from "./answers.ts";

/**
 * How long a row goes on collecting answers after its wait has ended, in case the run opens the same wait again. After
 * that the row may be closed, if the run is parked.
 */
const BETWEEN_MS = 10 * 60_000;

export type WaitRequest = Omit<WaitInterest, "id">;

/**
 * A row of `edgecog_waits` listens for one run, and is named by the step that first opened it. In a loop, the row
 * serves one wait after another, and collects the answers that come in between.
 */
export interface WaitRow {
  run: string;
  step: number;
  /** The step that is waiting now. It is `null` between two waits. */
  waiter: number | null;
  deadline: number;
  interest: string;
  target: string;
}

export const interestOf = ({ interest }: Pick<WaitRow, "interest">): WaitInterest => JSON.parse(interest);
const isForControl = ({ type }: Pick<WaitRequest, "type">): boolean => type === "INTERACTION_CREATE";

/** Returns what a wait listens to, by which its row is found. This is a stored format. */
function targetOf({ type, channelId, messageId, customId, userId = "anyone" }: WaitRequest): string {
  if (type === "INTERACTION_CREATE") return customId ? `form ${customId}` : `click ${messageId}`;
  return type === "MESSAGE_CREATE" ? `message ${channelId} ${userId}` : `reaction ${messageId} ${userId}`;
}

/** A scope's open waits. */
export class WaitTable {
  readonly answers: AnswerTable;
  /**
   * Is called for each click that was kept for waits, once no wait is keeping it any more and none has taken it. The
   * click `isRefused` if the last wait to keep it has refused it, and was not just closed.
   */
  onUnanswered: (click: AnswerEvent, isRefused: boolean) => void = () => {};
  readonly #scope: Scope;
  readonly #db: Database;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#db = scope.db;
    this.answers = new AnswerTable(scope.db);
  }

  /** The waits that the bridge needs to know of. */
  interests(): WaitInterest[] {
    const all = this.#db.all<WaitRow>("SELECT interest FROM edgecog_waits").map(interestOf);
    return all.filter((interest) => !isForControl(interest));
  }

  /** Returns the rows of the waits that listen, at this time, for what `request` describes. */
  listeningTo(request: WaitRequest, time: number): WaitRow[] {
    const rows = this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE target = ?", targetOf(request));
    return rows.filter((row) => this.#listensAt(row, time));
  }

  /**
   * Returns the row for a run's wait: the row that an earlier pass made, the row of the previous such wait, or else a
   * new row.
   */
  open(run: string, waiter: number, deadline: number, request: WaitRequest): WaitRow {
    const target = targetOf(request);
    const rows = this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE target = ? AND run = ?", target, run);
    const own = rows.find((row) => row.waiter === waiter);
    if (own) return own;
    const last = rows.find((row) => row.waiter === null);
    const step = last?.step ?? waiter;
    const wait = { id: `${step} ${run}`, ...request };
    // A reused row keeps the interest that the bridge knows. A wait for a click gets the new one, since it can be for
    // another user.
    const interest = last && !isForControl(request) ? last.interest : JSON.stringify(wait);
    const row = { run, step, waiter, deadline, interest, target };
    if (last) return this.#update(row);
    const sql = `INSERT OR REPLACE INTO edgecog_waits (run, step, waiter, deadline, interest, target)
      VALUES (?, ?, ?, ?, ?, ?)`;
    this.#db.run(sql, run, step, waiter, deadline, interest, target);
    if (!isForControl(request)) this.#scope.interest.waitChanged(wait.id, wait);
    return row;
  }

  /** Ends the row's wait, but has the row go on listening for the run's next such wait. */
  keepListening(row: WaitRow): void {
    this.closeWhere(row.run, ({ waiter, target }) => waiter === null && target === row.target);
    this.#update({ ...row, waiter: null, deadline: now() + BETWEEN_MS });
  }

  close(row: WaitRow): void {
    const wait = interestOf(row);
    this.#db.run("DELETE FROM edgecog_waits WHERE run = ? AND step = ?", row.run, row.step);
    if (!isForControl(wait)) this.#scope.interest.waitChanged(wait.id);
    for (const answer of this.answers.clear(row)) this.#passOn(row, answer, false);
  }

  closeWhere(run: string, test: (row: WaitRow) => boolean): void {
    const rows = this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE run = ?", run);
    for (const row of rows.filter(test)) this.close(row);
  }

  /**
   * Removes an answer that the row's wait does not want. A click that no other wait keeps then goes to `onUnanswered`.
   */
  refuse(row: WaitRow, position: number, answer: AnswerEvent): void {
    this.answers.remove(row, position);
    this.#passOn(row, answer, true);
  }

  /** Keeps a message or a reaction for each row that it could answer, and returns those rows. */
  offer({ wait, key, type, data, age = 0 }: Envelope): WaitRow[] {
    const origin = originOf(type, data);
    const at = now() - age;
    const request = { ...origin, type } as WaitRequest;
    const rows = wait
      ? this.#rowWithId(wait).filter((row) => this.#listensAt(row, at))
      : [...this.listeningTo(request, at), ...this.listeningTo({ ...request, userId: undefined }, at)];
    const fitting = rows.filter((row) => {
      const wanted = interestOf(row);
      return at >= (wanted.since ?? 0) && answers(wanted, type, origin);
    });
    for (const row of fitting) this.answers.keep(row, { key, at, data });
    return fitting;
  }

  #rowWithId(id: string): WaitRow[] {
    const [, step, run = ""] = /^(\d+) (.*)$/s.exec(id) ?? [];
    return this.#db.all("SELECT * FROM edgecog_waits WHERE run = ? AND step = ?", run, Number(step ?? -1));
  }

  #update(row: WaitRow): WaitRow {
    const sql = "UPDATE edgecog_waits SET waiter = ?, deadline = ?, interest = ? WHERE run = ? AND step = ?";
    this.#db.run(sql, row.waiter, row.deadline, row.interest, row.run, row.step);
    return row;
  }

  /**
   * Whether a row listens at this time. No alarm closes a row that its run has not come back to, so the first event
   * that finds the row too old closes it here.
   */
  #listensAt(row: WaitRow, time: number): boolean {
    if (time < row.deadline) return true;
    // In a loop, an answer that is too late for one wait is for the next wait.
    if (row.waiter !== null) return row.waiter !== row.step;
    // A run that is not parked may only be slow, as behind a rate limit.
    if (this.#scope.runs.find(row.run)?.state !== "waiting") return true;
    this.close(row);
    this.#scope.changed();
    return false;
  }

  #passOn(from: WaitRow, answer: AnswerEvent, isRefused: boolean): void {
    if (!isForControl(interestOf(from))) return;
    const sql = "SELECT * FROM edgecog_waits WHERE target = ? AND (run, step) != (?, ?)";
    const others = this.#db.all<WaitRow>(sql, from.target, from.run, from.step);
    if (!others.some((row) => this.answers.has(row, answer.key))) this.onUnanswered(answer, isRefused);
  }
}
