import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Database } from "../../storage/database.ts";

/** Stands for the step in the row of a signal. */
const SIGNAL = -1;
/** The signals of one run are told apart by their topics. */
const positionOf = (topic: string | undefined): number =>
  topic === undefined ? 0 : Number.parseInt(fingerprint(topic).slice(-9), 36);

/** An event that could answer a wait. A run's history holds the one that was taken, so this is a stored format. */
export interface Answer {
  key: string;
  at: number;
  data: object;
}

/** Names the row of the wait that answers are kept for. */
interface Owner {
  run: string;
  step: number;
}

type Row = Omit<Answer, "data"> & { position: number; data: string };

const OF_OWNER = "FROM edgecog_answers WHERE run = ?1 AND step = ?2";
const toAnswer = ({ key, at, data }: Row): Answer => ({ key, at, data: JSON.parse(data) });

/** The answers that their handlers have not looked at yet, since only a handler can run its filter. It has signals too. */
export class AnswerTable {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns the answer's position among those of its wait. */
  keep({ run, step }: Owner, { key, at, data }: Answer): number {
    const position = `SELECT coalesce(max(position), 0) + 1 ${OF_OWNER}`;
    const sql = `INSERT INTO edgecog_answers VALUES (?1, ?2, (${position}), ?3, ?4, ?5) RETURNING position`;
    this.#db.settle();
    return (this.#db.first(sql, run, step, key, at, JSON.stringify(data)) as Row).position;
  }

  /** The answer that came first. */
  first({ run, step }: Owner): { position: number; answer: Answer } | undefined {
    const row = this.#db.first<Row>(`SELECT * ${OF_OWNER} ORDER BY position LIMIT 1`, run, step);
    return row && { position: row.position, answer: toAnswer(row) };
  }

  has({ run, step }: Owner, key: string): boolean {
    return this.#db.first(`SELECT 1 ${OF_OWNER} AND key = ?3 LIMIT 1`, run, step, key) !== undefined;
  }

  remove({ run, step }: Owner, position: number): void {
    this.#db.run(`DELETE ${OF_OWNER} AND position = ?3`, run, step, position);
  }

  /** Deletes all of a wait's answers, and returns them. */
  clear({ run, step }: Owner): Answer[] {
    this.#db.settle();
    return this.#db.all<Row>(`DELETE ${OF_OWNER} RETURNING *`, run, step).map(toAnswer);
  }

  /** Leaves a signal for a run. It is kept until the run asks for it, so it cannot come too early. */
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
