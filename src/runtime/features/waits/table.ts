import { answers, type Envelope, originOf, type WaitInterest } from "../../../protocol/index.ts";
import { now } from "../../platform/clock.ts";
import type { Database } from "../../storage/database.ts";

/** Stands for the step in the row of a signal. */
const SIGNAL = -1;

interface WaitRow {
  run: string;
  step: number;
  deadline: number;
  interest: string;
}

const concernsBridge = ({ type }: Pick<WaitInterest, "type">): boolean => type !== "INTERACTION_CREATE";

export interface Answer {
  key: string;
  at: number;
  data: object;
}

/** Open waits, and the answers that their handlers have not looked at yet. Only a handler can run its filter. */
export class WaitTable {
  readonly #db: Database;
  readonly #changed: () => void;

  constructor(db: Database, changed: () => void) {
    this.#db = db;
    this.#changed = changed;
  }

  count(): number {
    return this.#db.first<{ count: number }>("SELECT count(*) AS count FROM edgecog_waits")?.count ?? 0;
  }

  interests(): WaitInterest[] {
    return this.#db
      .all<WaitRow>("SELECT interest FROM edgecog_waits")
      .map(({ interest }): WaitInterest => JSON.parse(interest))
      .filter(concernsBridge);
  }

  /** The open waits for clicks and modals. */
  forControls(): { run: string; step: number; wait: WaitInterest }[] {
    const rows = this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE deadline > ?", now());
    return rows
      .map(({ run, step, interest }) => ({ run, step, wait: JSON.parse(interest) }))
      .filter(({ wait }) => !concernsBridge(wait));
  }

  keep({ run, step }: { run: string; step: number }, key: string, data: object, at: number = now()): void {
    const position = "SELECT coalesce(max(position), 0) + 1 FROM edgecog_answers WHERE run = ?1 AND step = ?2";
    this.#db.run(
      `INSERT INTO edgecog_answers VALUES (?1, ?2, (${position}), ?3, ?4, ?5)`,
      run,
      step,
      key,
      at,
      JSON.stringify(data),
    );
  }

  /** Whether a handler has yet to look at this event. */
  isPending(key: string): boolean {
    return this.#db.first("SELECT 1 FROM edgecog_answers WHERE key = ?", key) !== undefined;
  }

  open(run: string, step: number, deadline: number, interest: Omit<WaitInterest, "id">): void {
    const json = JSON.stringify({ id: `${step} ${run}`, ...interest });
    if (
      this.#db.run("INSERT OR IGNORE INTO edgecog_waits VALUES (?, ?, ?, ?)", run, step, deadline, json) > 0 &&
      concernsBridge(interest)
    )
      this.#changed();
  }

  /** Closes those of a run's waits for which `test` is true. */
  close(run: string, test: (step: number) => boolean): void {
    for (const { step, interest } of this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE run = ?", run)) {
      if (!test(step)) continue;
      this.#db.run("DELETE FROM edgecog_waits WHERE run = ? AND step = ?", run, step);
      this.#db.run("DELETE FROM edgecog_answers WHERE run = ? AND step = ?", run, step);
      if (concernsBridge(JSON.parse(interest))) this.#changed();
    }
  }

  closeAll(run: string): void {
    this.close(run, () => true);
    this.clearSignal(run);
  }

  /** Keeps the event for each wait that it could answer, and returns the runs that now have something to look at. */
  offer({ wait, key, type, data, age = 0 }: Envelope): string[] {
    const [, step, run] = /^(\d+) (.*)$/s.exec(wait ?? "") ?? [];
    const rows = run
      ? this.#db.all<WaitRow>("SELECT * FROM edgecog_waits WHERE run = ? AND step = ?", run, Number(step))
      : this.#db.all<WaitRow>("SELECT * FROM edgecog_waits");
    const origin = originOf(type, data);
    const typedAt = now() - age;
    const fitting = rows.filter(({ deadline, interest }) => {
      const wanted: WaitInterest = JSON.parse(interest);
      return typedAt < deadline && typedAt >= (wanted.since ?? 0) && answers(wanted, type, origin);
    });
    for (const row of fitting) this.keep(row, key, data, typedAt);
    return fitting.map((row) => row.run);
  }

  /** Leaves a signal for a run. It is kept until the run asks for it, so it cannot come too early. */
  signal(run: string): void {
    this.#db.run("INSERT OR IGNORE INTO edgecog_answers VALUES (?, ?, 0, '', ?, '{}')", run, SIGNAL, now());
  }

  signalled(run: string): Answer | undefined {
    return this.firstAccepted(run, SIGNAL, () => true);
  }

  clearSignal(run: string): void {
    this.#db.run("DELETE FROM edgecog_answers WHERE run = ? AND step = ?", run, SIGNAL);
  }

  /** The first answer that `accept` takes. Those that it refuses are thrown away. */
  firstAccepted(run: string, step: number, accept: (answer: Answer) => boolean | undefined): Answer | undefined {
    const sql = "SELECT position, key, at, data FROM edgecog_answers WHERE run = ? AND step = ? ORDER BY position";
    for (const { position, key, at, data } of this.#db.all<{ position: number; key: string; at: number; data: string }>(
      sql,
      run,
      step,
    )) {
      const answer = { key, at, data: JSON.parse(data) };
      const verdict = accept(answer);
      if (verdict !== false) return verdict && answer;
      this.#db.run("DELETE FROM edgecog_answers WHERE run = ? AND step = ? AND position = ?", run, step, position);
    }
    return undefined;
  }
}
