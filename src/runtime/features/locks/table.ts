import { DefinitionError, LimitError } from "../../../errors/index.ts";
import type { Database } from "../../storage/database.ts";

const MAX_WAITING = 20_000;

const FORMAT = "locks format";
const MIGRATIONS = [
  `CREATE TABLE edgecog_locks (
     key TEXT, place INTEGER, run TEXT NOT NULL, step TEXT NOT NULL, inside TEXT NOT NULL, PRIMARY KEY (key, place)
   ) WITHOUT ROWID;
   CREATE INDEX edgecog_locks_run ON edgecog_locks (run);`,
];

/** One call of `ctx.lock`. */
export interface LockRequest {
  run: string;
  /** The key of the step that asked for the lock. */
  step: string;
}

/** The line of requests for each key of `ctx.lock`. The first request in a line holds the lock. */
export class LockTable {
  readonly #db: Database;
  readonly #granted: (run: string) => void;

  constructor(db: Database, granted: (run: string) => void) {
    this.#db = db;
    this.#granted = granted;
  }

  /**
   * Puts a request in line, and returns whether it holds the lock at once. `inside` lists the locks that the asking
   * code already holds.
   */
  join(key: string, { run, step }: LockRequest, inside: readonly string[]): boolean {
    this.#db.migrate(FORMAT, MIGRATIONS);
    this.#refuseCircle(key, inside);
    const end = (order: string): string =>
      `(SELECT place FROM edgecog_locks WHERE key = ?1 ORDER BY place ${order} LIMIT 1)`;
    const line = this.#db.first<{ first: number | null; last: number | null }>(
      `SELECT ${end("ASC")} AS first, ${end("DESC")} AS last`,
      key,
    );
    const [first, last] = [line?.first ?? 1, line?.last ?? 0];
    if (last - first >= MAX_WAITING) {
      throw new LimitError(
        `${MAX_WAITING} runs are waiting for the lock "${key}", the limit. Hold it for less time, or lock a narrower key.`,
        MAX_WAITING,
      );
    }
    this.#db.run("INSERT INTO edgecog_locks VALUES (?, ?, ?, ?, ?)", key, last + 1, run, step, JSON.stringify(inside));
    return last === 0;
  }

  isHeld(key: string, { run, step }: LockRequest): boolean {
    const holder = this.#holder(key);
    return holder?.run === run && holder.step === step;
  }

  hasRequest(run: string): boolean {
    return this.#db.opens(FORMAT, MIGRATIONS) && !!this.#db.first("SELECT 1 FROM edgecog_locks WHERE run = ?", run);
  }

  /** Removes one request of a run from its line, or without `step` all the run's requests. */
  leave(run: string, step?: string): void {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return;
    const sql = "SELECT key, place FROM edgecog_locks WHERE run = ?1 AND (?2 IS NULL OR step = ?2)";
    for (const { key, place } of this.#db.all<{ key: string; place: number }>(sql, run, step ?? null)) {
      this.#db.run("DELETE FROM edgecog_locks WHERE key = ? AND place = ?", key, place);
      const next = this.#holder(key);
      if (next && next.place > place) this.#granted(next.run);
    }
  }

  /** Removes the requests of routes when the scope starts, since a route does not outlast an instance of its scope. */
  dropRoutes(): void {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return;
    const sql = "SELECT DISTINCT run FROM edgecog_locks WHERE run > 'route ' AND run < 'route!'";
    for (const { run } of this.#db.all<{ run: string }>(sql)) this.leave(run);
  }

  #holder(key: string): (LockRequest & { place: number }) | undefined {
    return this.#db.first("SELECT run, step, place FROM edgecog_locks WHERE key = ? ORDER BY place LIMIT 1", key);
  }

  /**
   * Throws if waiting for `key` would be a deadlock. It follows what each holder is itself waiting for, to see whether
   * that leads back to a lock of the asking code.
   */
  #refuseCircle(key: string, inside: readonly string[]): void {
    if (inside.includes(key)) {
      throw new DefinitionError(
        `This code already holds the lock "${key}", and would wait for itself. Take the lock once, further out.`,
      );
    }
    const wanted = new Set(inside.length > 0 ? [key] : []);
    for (const held of wanted) {
      if (inside.includes(held)) {
        throw new DefinitionError(
          `The holder of the lock "${key}" is waiting for "${held}", which this run holds. Take locks in the same order everywhere, such as sorted.`,
        );
      }
      const sql = "SELECT key FROM edgecog_locks WHERE run = ?1 AND ?2 IN (SELECT value FROM json_each(inside))";
      for (const next of this.#db.all<{ key: string }>(sql, this.#holder(held)?.run ?? "", held)) wanted.add(next.key);
    }
  }
}
