import type { ScopeName } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import { SCOPES_AT_ONCE } from "../scope/calls.ts";
import type { Database } from "../storage/database.ts";

/**
 * The pause before a scope is told again is a tenth of the time for which it has been out of reach, within these
 * bounds.
 */
const MIN_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 15 * 60_000;

const FORMAT = "untold format";
const MIGRATIONS = [
  `CREATE TABLE edgecog_untold (
     scope TEXT PRIMARY KEY, revision INTEGER NOT NULL, since INTEGER NOT NULL, due INTEGER NOT NULL
   ) WITHOUT ROWID;
   CREATE INDEX edgecog_untold_due ON edgecog_untold (due);`,
];

/**
 * The scopes that hold a lease and have missed a change to the loaded extensions, each with the time of its next try.
 */
export class UntoldScopes {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  get nextDue(): number | undefined {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return undefined;
    return this.#db.first<{ due: number }>("SELECT due FROM edgecog_untold ORDER BY due LIMIT 1")?.due;
  }

  /** Notes that a scope has missed a revision. Returns whether the scope is new on the list. */
  add(scope: ScopeName, revision: number): boolean {
    this.#db.migrate(FORMAT, MIGRATIONS);
    const isNew = !this.#db.first("SELECT 1 FROM edgecog_untold WHERE scope = ?", scope);
    this.#db.run(
      "INSERT INTO edgecog_untold VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET revision = ?2 WHERE revision < ?2",
      scope,
      revision,
      now(),
      now() + MIN_PAUSE_MS,
    );
    return isNew;
  }

  /** Takes a scope off the list once it has been told a revision, unless it has meanwhile missed a later revision. */
  told(scope: ScopeName, revision: number): void {
    if (this.#db.opens(FORMAT, MIGRATIONS))
      this.#db.run("DELETE FROM edgecog_untold WHERE scope = ? AND revision <= ?", scope, revision);
  }

  /**
   * Returns one page of the scopes that are due to be told again, and sets their next tries, so that a crash loses
   * none. A scope whose lease has ended is dropped, since it asks which extensions are loaded before it does anything.
   */
  takeDue(time: number): ScopeName[] {
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return [];
    const sql = `SELECT scope, since, until FROM edgecog_untold LEFT JOIN edgecog_leases USING (scope)
      WHERE due <= ? ORDER BY due LIMIT ?`;
    const rows = this.#db.all<{ scope: ScopeName; since: number; until: number | null }>(sql, time, SCOPES_AT_ONCE);
    return rows.flatMap(({ scope, since, until }) => {
      if ((until ?? 0) < time) {
        this.#db.run("DELETE FROM edgecog_untold WHERE scope = ?", scope);
        return [];
      }
      const pause = Math.min(Math.max(MIN_PAUSE_MS, Math.round((time - since) / 10)), MAX_PAUSE_MS);
      this.#db.run("UPDATE edgecog_untold SET due = ? WHERE scope = ?", time + pause, scope);
      return [scope];
    });
  }
}
