import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Database } from "../../storage/database.ts";

/**
 * The value of the column `step` in the row of a signal. A signal wakes a run in `untilSignalled` and answers no
 * particular step.
 */
const SIGNAL = -1;
/** Returns the column `position` for a signal with this topic. That column tells the signals of one run apart. */
const positionOf = (topic: string | undefined): number =>
  topic === undefined ? 0 : Number.parseInt(fingerprint(topic).slice(-9), 36);

/** An event that could answer a wait. A run's history holds the event that was taken, so this is a stored format. */
export interface AnswerEvent {
  key: string;
  at: number;
  data: object;
}

/** Identifies the row of `edgecog_waits` for which answers are kept. */
interface WaitKey {
  run: string;
  step: number;
}

type AnswerRow = Omit<AnswerEvent, "data"> & { position: number; data: string };

const OF_OWNER = "FROM edgecog_answers WHERE run = ?1 AND step = ?2";
const toAnswer = ({ key, at, data }: AnswerRow): AnswerEvent => ({ key, at, data: JSON.parse(data) });

/**
 * Stores the possible answers that their handlers have not looked at yet, since only a handler can run its wait's
 * filter. The table also holds signals.
 */
export class AnswerTable {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Stores an answer, and returns its position among the answers of its wait. */
  keep({ run, step }: WaitKey, { key, at, data }: AnswerEvent): number {
    const position = `SELECT coalesce(max(position), 0) + 1 ${OF_OWNER}`;
    const sql = `INSERT INTO edgecog_answers VALUES (?1, ?2, (${position}), ?3, ?4, ?5) RETURNING position`;
    this.#db.settle();
    return (this.#db.first(sql, run, step, key, at, JSON.stringify(data)) as AnswerRow).position;
  }

  /** Returns the wait's oldest answer. */
  first({ run, step }: WaitKey): { position: number; answer: AnswerEvent } | undefined {
    const row = this.#db.first<AnswerRow>(`SELECT * ${OF_OWNER} ORDER BY position LIMIT 1`, run, step);
    return row && { position: row.position, answer: toAnswer(row) };
  }

  has({ run, step }: WaitKey, key: string): boolean {
    return this.#db.first(`SELECT 1 ${OF_OWNER} AND key = ?3 LIMIT 1`, run, step, key) !== undefined;
  }

  remove({ run, step }: WaitKey, position: number): void {
    this.#db.run(`DELETE ${OF_OWNER} AND position = ?3`, run, step, position);
  }

  /** Deletes all of a wait's answers, and returns them. */
  clear({ run, step }: WaitKey): AnswerEvent[] {
    this.#db.settle();
    return this.#db.all<AnswerRow>(`DELETE ${OF_OWNER} RETURNING *`, run, step).map(toAnswer);
  }

  /**
   * Stores a signal, which ends a run's wait in `untilSignalled`. It is kept until the run looks for it, so it cannot
   * come too early.
   */
  signal(run: string, topic: string | undefined): void {
    const sql = "INSERT OR IGNORE INTO edgecog_answers VALUES (?, ?, ?, '', ?, '{}')";
    this.#db.run(sql, run, SIGNAL, positionOf(topic), now());
  }

  isSignalled(run: string, topic: string | undefined): boolean {
    return this.#db.first(`SELECT 1 ${OF_OWNER} AND position = ?3`, run, SIGNAL, positionOf(topic)) !== undefined;
  }

  clearSignal(run: string, topic: string | undefined): void {
    this.remove({ run, step: SIGNAL }, positionOf(topic));
  }

  clearSignals(run: string): void {
    this.clear({ run, step: SIGNAL });
  }
}
