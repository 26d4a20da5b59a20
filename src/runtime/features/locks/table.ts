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
export interface Ticket {
  run: string;
  /** The key of the step that asked for it. */
  step: string;
}

/** The lines of `ctx.lock`. The first ticket of each holds its key. */
export class LockTable {
  readonly #db: Database;
  readonly #granted: (run: string) => void;

  constructor(db: Database, granted: (run: string) => void) {
    this.#db = db;
    this.#granted = granted;
  }

  /** `inside` are the keys that the asking code holds. Gives whether the lock is held at once. */
  join(key: string, { run, step }: Ticket, inside: readonly string[]): boolean {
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

  isHeld(key: string, { run, step }: Ticket): boolean {
    const holder = this.#holder(key);
    return holder?.run === run && holder.step === step;
  }

  hasTicket(run: string): boolean {
    return this.#db.opens(FORMAT, MIGRATIONS) && !!this.#db.first("SELECT 1 FROM edgecog_locks WHERE run = ?", run);
  }

  /** Gives up one ticket, or with no `step` all of a run's. */
  leave(run: string, step?: string): void {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return;
    const sql = "SELECT key, place FROM edgecog_locks WHERE run = ?1 AND (?2 IS NULL OR step = ?2)";
    for (const { key, place } of this.#db.all<{ key: string; place: number }>(sql, run, step ?? null)) {
      this.#db.run("DELETE FROM edgecog_locks WHERE key = ? AND place = ?", key, place);
      const next = this.#holder(key);
      if (next && next.place > place) this.#granted(next.run);
    }
  }

  /** A route does not outlast its scope's instance, so neither do its tickets. */
  dropRoutes(): void {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return;
    const sql = "SELECT DISTINCT run FROM edgecog_locks WHERE run > 'route ' AND run < 'route!'";
    for (const { run } of this.#db.all<{ run: string }>(sql)) this.leave(run);
  }

  #holder(key: string): (Ticket & { place: number }) | undefined {
    return this.#db.first("SELECT run, step, place FROM edgecog_locks WHERE key = ? ORDER BY place LIMIT 1", key);
  }

  /** Follows what the holder of `key` is itself waiting for. If that leads back to the asker, neither could go on. */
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
