import type { Renames } from "../../extensions/index.ts";
import type { InterestDifference, ScopeInterest, ScopeName, WaitInterest } from "../../protocol/index.ts";
import type { Scope } from "../scope/scope.ts";
import type { Database } from "../storage/database.ts";

/** How many of a scope's waits are kept in its row of `edgecog_interests`. Each further wait has a row of its own. */
const INLINE_WAITS = 50;

const FORMAT = "interest waits format";
const MIGRATIONS = [
  "CREATE TABLE edgecog_interest_waits (scope TEXT, id TEXT, wait TEXT NOT NULL, PRIMARY KEY (scope, id)) WITHOUT ROWID",
];

interface InterestRow {
  scope: ScopeName;
  revision: number;
  /** The interest as JSON. It is null only if the scope wants nothing, and so has no rows of waits either. */
  interest: string | null;
}

/**
 * Stores each scope's interest. A change writes the scope's row, and one more row for each changed wait that does not
 * fit in it.
 */
export class InterestTable {
  readonly #db: Database;
  readonly #renames: Renames;

  constructor({ db, inventory }: Scope) {
    this.#db = db;
    this.#renames = inventory.renames;
  }

  /** Returns the revision of a scope's stored interest, or `undefined` if none is stored. */
  revisionOf(scope: ScopeName): number | undefined {
    return this.#rowOf(scope)?.revision;
  }

  read(scope: ScopeName): ScopeInterest {
    return this.#whole(scope, inlinePartOf(this.#rowOf(scope)));
  }

  /** Yields the interest of each scope that wants something. */
  *all(): Iterable<[ScopeName, ScopeInterest]> {
    for (const row of this.#db.all<InterestRow>("SELECT * FROM edgecog_interests WHERE interest IS NOT NULL"))
      yield [row.scope, this.#whole(row.scope, inlinePartOf(row))];
  }

  /** Stores a whole interest. Of the waits that have their own rows, it writes only those that differ. */
  replace(scope: ScopeName, revision: number, { waits, ...rest }: ScopeInterest): void {
    const stored = new Map(this.read(scope).waits.map((wait) => [wait.id, JSON.stringify(wait)]));
    const opened = waits.filter((wait) => stored.get(wait.id) !== JSON.stringify(wait));
    for (const { id } of waits) stored.delete(id);
    this.change(scope, revision, { rest, opened, closed: [...stored.keys()] });
  }

  change(scope: ScopeName, revision: number, { rest, opened, closed }: InterestDifference): void {
    const inline = new Map(inlinePartOf(this.#rowOf(scope)).waits.map((wait) => [wait.id, wait]));
    const hadRows = this.#hasRowsOfWaits(scope);
    this.#db.transaction(() => {
      // An opened wait replaces any stored wait that has its id.
      for (const id of [...closed, ...opened.map((wait) => wait.id)]) {
        if (inline.delete(id) || !hadRows) continue;
        this.#db.run("DELETE FROM edgecog_interest_waits WHERE scope = ? AND id = ?", scope, id);
      }
      for (const wait of opened) {
        if (inline.size < INLINE_WAITS) inline.set(wait.id, wait);
        else this.#addRow(scope, wait);
      }
      const wantsSomething = inline.size > 0 || Object.values(rest).some(Boolean) || this.#hasRowsOfWaits(scope);
      this.#db.run(
        "INSERT INTO edgecog_interests VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET revision = ?2, interest = ?3",
        scope,
        revision,
        wantsSomething ? JSON.stringify({ waits: [...inline.values()], ...rest }) : null,
      );
    });
  }

  /** Deletes a scope's interest, and its revision too. */
  forget(scope: ScopeName): void {
    this.#db.run("DELETE FROM edgecog_interests WHERE scope = ?", scope);
    if (this.#hasRowsOfWaits(scope)) this.#db.run("DELETE FROM edgecog_interest_waits WHERE scope = ?", scope);
  }

  #rowOf(scope: ScopeName): InterestRow | undefined {
    return this.#db.first<InterestRow>("SELECT * FROM edgecog_interests WHERE scope = ?", scope);
  }

  #addRow(scope: ScopeName, wait: WaitInterest): void {
    this.#db.migrate(FORMAT, MIGRATIONS);
    const sql = "INSERT OR REPLACE INTO edgecog_interest_waits VALUES (?, ?, ?)";
    this.#db.run(sql, scope, wait.id, JSON.stringify(wait));
  }

  #hasRowsOfWaits(scope: ScopeName): boolean {
    const sql = "SELECT 1 FROM edgecog_interest_waits WHERE scope = ? LIMIT 1";
    return this.#db.opens(FORMAT, MIGRATIONS) && this.#db.first(sql, scope) !== undefined;
  }

  /**
   * Returns the interest from a scope's row, with the waits that have their own rows, and with extensions under their
   * present names. A guild that has been idle since a rename still has its choices under the former name.
   */
  #whole(scope: ScopeName, interest: ScopeInterest): ScopeInterest {
    interest.switches &&= this.#renames.todays(interest.switches);
    interest.watches &&= this.#renames.todays(interest.watches);
    if (!this.#db.opens(FORMAT, MIGRATIONS)) return interest;
    const rows = this.#db.all<{ wait: string }>("SELECT wait FROM edgecog_interest_waits WHERE scope = ?", scope);
    return { ...interest, waits: interest.waits.concat(rows.map(({ wait }) => JSON.parse(wait))) };
  }
}

function inlinePartOf(row: InterestRow | undefined): ScopeInterest {
  return row?.interest ? JSON.parse(row.interest) : { waits: [] };
}
