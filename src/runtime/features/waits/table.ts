import { answers, type Envelope, originOf, type WaitInterest } from "../../../protocol/index.ts";
import { now } from "../../platform/clock.ts";
import type { Scope } from "../../scope/scope.ts";
import type { Database } from "../../storage/database.ts";
import { type Answer, AnswerTable } from "./answers.ts";

/** For how long after an answer a wait goes on listening, in case its run comes back to it. */
export const BETWEEN_MS = 10 * 60_000;

type Wish = Omit<WaitInterest, "id">;

/**
 * A row listens for one run. It is named by the step that first opened it. In a loop it serves one wait after another, and
 * collects the answers that come in between.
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
const isForControl = ({ type }: Pick<Wish, "type">): boolean => type === "INTERACTION_CREATE";

/** What a wait listens to, by which its row is found. This is a stored format. */
function targetOf({ type, channelId, messageId, customId, userId = "anyone" }: Wish): string {
  if (type === "INTERACTION_CREATE") return customId ? `form ${customId}` : `click ${messageId}`;
  return type === "MESSAGE_CREATE" ? `message ${channelId} ${userId}` : `reaction ${messageId} ${userId}`;
}

/** A scope's open waits. */
export class WaitTable {
  readonly answers: AnswerTable;
  /** Is shown each click that no wait has any more. It `isRefused` if a wait has looked at it. */
  onUnanswered: (click: Answer, isRefused: boolean) => void = () => {};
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

  /** The rows that listen to this at that time. */
  listeningTo(wish: Wish, time: number): WaitRow[] {
    const rows = this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE target = ?", targetOf(wish));
    return rows.filter((row) => this.#listensAt(row, time));
  }

  /** Gives the row of a run's wait. That is the row of an earlier pass, or of the last such wait, or else a new one. */
  open(run: string, waiter: number, deadline: number, wish: Wish): WaitRow {
    const target = targetOf(wish);
    const rows = this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE target = ? AND run = ?", target, run);
    const own = rows.find((row) => row.waiter === waiter);
    if (own) return own;
    const last = rows.find((row) => row.waiter === null);
    const step = last?.step ?? waiter;
    const wait = { id: `${step} ${run}`, ...wish };
    // The bridge goes on with what it knows. The next click on a message can be another user's.
    const interest = last && !isForControl(wish) ? last.interest : JSON.stringify(wait);
    const row = { run, step, waiter, deadline, interest, target };
    if (last) return this.#update(row);
    const sql = `INSERT OR REPLACE INTO edgecog_waits (run, step, waiter, deadline, interest, target)
      VALUES (?, ?, ?, ?, ?, ?)`;
    this.#db.run(sql, run, step, waiter, deadline, interest, target);
    if (!isForControl(wish)) this.#scope.interest.waitChanged(wait.id, wait);
    return row;
  }

  /** The row's wait is over, and the row goes on listening for the run's next such wait. */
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

  /** The row's wait does not want this answer. */
  refuse(row: WaitRow, position: number, answer: Answer): void {
    this.answers.remove(row, position);
    this.#passOn(row, answer, true);
  }

  /** Keeps a message or a reaction for each row that it could answer, and returns those rows. */
  offer({ wait, key, type, data, age = 0 }: Envelope): WaitRow[] {
    const origin = originOf(type, data);
    const at = now() - age;
    const wish = { ...origin, type } as Wish;
    const rows = wait
      ? this.#rowWithId(wait).filter((row) => this.#listensAt(row, at))
      : [...this.listeningTo(wish, at), ...this.listeningTo({ ...wish, userId: undefined }, at)];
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

  /** No alarm closes a row that its run has not come back to. The first event that finds it too old does so. */
  #listensAt(row: WaitRow, time: number): boolean {
    if (time < row.deadline) return true;
    // In a loop, an answer that is too late for one wait is for the next.
    if (row.waiter !== null) return row.waiter !== row.step;
    // A run that is not parked may only be slow, as behind a rate limit.
    if (this.#scope.runs.find(row.run)?.state !== "waiting") return true;
    this.close(row);
    this.#scope.changed();
    return false;
  }

  #passOn(from: WaitRow, answer: Answer, isRefused: boolean): void {
    if (!isForControl(interestOf(from))) return;
    const sql = "SELECT * FROM edgecog_waits WHERE target = ? AND (run, step) != (?, ?)";
    const others = this.#db.all<WaitRow>(sql, from.target, from.run, from.step);
    if (!others.some((row) => this.answers.has(row, answer.key))) this.onUnanswered(answer, isRefused);
  }
}
