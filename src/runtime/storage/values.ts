import type { Change, EntriesQuery } from "../../context/index.ts";
import { MAX_RESULT_BYTES } from "../engine/limits.ts";
import { now } from "../platform/clock.ts";
import { type Database, oneIn } from "./database.ts";

const ORDERS: Record<EntriesQuery["sort"], string> = {
  id: "id",
  highest: "value ->> '$' DESC, id",
  lowest: "value ->> '$', id",
};

/** The values of all stores in this scope, as JSON. */
export class Values {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  read(store: string, id: string): string | null {
    return (
      this.#db.first<{ value: string }>("SELECT value FROM edgecog_values WHERE store = ? AND id = ?", store, id)
        ?.value ?? null
    );
  }

  write(store: string, id: string, change: Change): string | null {
    const before = this.read(store, id);
    const json = change(before);
    if (json === null) this.#db.run("DELETE FROM edgecog_values WHERE store = ? AND id = ?", store, id);
    else if (json !== before) this.#db.run("INSERT OR REPLACE INTO edgecog_values VALUES (?, ?, ?)", store, id, json);
    if (store.startsWith("~") && oneIn(100)) {
      this.#db.run("DELETE FROM edgecog_values WHERE store >= '~' AND value ->> 'until' < ?", now());
    }
    return json;
  }

  /** Deletes the values of a store that have this at that path. It reads them all. */
  deleteWhere(store: string, path: string, value: number): void {
    this.#db.run("DELETE FROM edgecog_values WHERE store = ? AND value ->> ? = ?", store, path, value);
  }

  entries(store: string, { sort, limit, after }: EntriesQuery): [string, string][] {
    const sql = `SELECT id, value FROM edgecog_values WHERE store = ? AND id ${after === undefined ? ">=" : ">"} ? ORDER BY ${ORDERS[sort]} LIMIT ?`;
    const entries: [string, string][] = [];
    let length = 0;
    for (const entry of this.#db.storage.sql.exec(sql, store, after ?? "", limit).raw<[string, string]>()) {
      entries.push(entry);
      length += entry[1].length;
      // The step will be refused. All of them might fit neither in memory nor in a call between scopes.
      if (length > MAX_RESULT_BYTES) break;
    }
    return entries;
  }
}
