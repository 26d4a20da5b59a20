import type { Change, EntriesQuery, SortOrder } from "../../context/index.ts";
import { isUpgraded, Ranking } from "../../state/index.ts";
import { MAX_RESULT_BYTES } from "../engine/limits.ts";
import { now } from "../platform/clock.ts";
import type { Database } from "./database.ts";

/** The migration that adds a column for a value's expiry. It is run only in a scope where a value is given a `ttl`. */
const EXPIRY = ["ALTER TABLE edgecog_values ADD COLUMN until INTEGER"];
/** How long after the first value has expired the alarm deletes the expired values, so that one alarm serves many. */
const SWEEP_SLACK_MS = 3_600_000;
/**
 * The least time for which a value in one of edgecog's own stores ("~…") is kept past its `until`, before a sweep
 * deletes it. An event that was heard within a cooldown can arrive after the cooldown has ended.
 */
const LINGER_MS = 600_000;

/**
 * The setting "expiring": the stores that have values with a `ttl`, and when to sweep them. This is a stored format.
 */
interface Expiring {
  stores: string[];
  sweepAt?: number | undefined;
}

/** The values of all stores in this scope, as JSON. */
export class Values {
  readonly #db: Database;
  /** The values that the next commit is to write, keyed by store and id. */
  readonly #staged = new Map<string, { store: string; id: string; json: string | null; until: number | undefined }>();

  constructor(db: Database) {
    this.#db = db;
    db.opens("expiry", EXPIRY);
  }

  get nextSweep(): number | undefined {
    return this.#db.get<Expiring>("expiring")?.sweepAt;
  }

  read(store: string, id: string): string | null {
    const staged = this.#staged.get(`${store} ${id}`);
    if (staged) return staged.json;
    return this.#db.first<{ value: string }>(`SELECT value ${this.#from()} AND id = ?2`, store, id)?.value ?? null;
  }

  /**
   * Applies `change` to a value, and returns the new JSON. The value is on disk after the next commit. With `ttl`, it
   * expires after that many milliseconds.
   */
  write(store: string, id: string, change: Change, ttl?: number): string | null {
    const before = this.read(store, id);
    const json = change(before);
    if (json !== before || ttl !== undefined || this.#db.get<Expiring>("expiring")?.stores.includes(store)) {
      this.#staged.set(`${store} ${id}`, { store, id, json, until: ttl === undefined ? undefined : now() + ttl });
      this.#db.defer(this.#flush, "needed");
    }
    return json;
  }

  /** Deletes the values of a store that have `value` at a JSON path. It reads every value of the store. */
  deleteWhere(store: string, path: string, value: number): void {
    this.#db.run("DELETE FROM edgecog_values WHERE store = ? AND value ->> ? = ?", store, path, value);
  }

  /**
   * Deletes the expired values. It reads every value of the stores that have a `ttl`, because an index would double the
   * cost of each write.
   */
  sweep(): void {
    const { stores = [] } = this.#db.get<Expiring>("expiring") ?? {};
    const from = "FROM edgecog_values WHERE store IN (SELECT value FROM json_each(?))";
    this.#db.run(`DELETE ${from} AND until <= ?`, JSON.stringify(stores), now());
    const next = this.#db.first<{ until: number | null }>(
      `SELECT min(until) AS until ${from}`,
      JSON.stringify(stores),
    )?.until;
    this.#db.set("expiring", (next ? { stores, sweepAt: next + SWEEP_SLACK_MS } : { stores: [] }) satisfies Expiring);
  }

  entries(store: string, query: EntriesQuery): [string, string][] {
    this.#db.settle();
    const entries: [string, string][] = [];
    let length = 0;
    for (const entry of isUpgraded(store, query) ? this.#ranked(store, query) : this.#selected(store, query)) {
      entries.push(entry);
      length += entry[1].length;
      // The step will be refused as too large, so stop here. All the entries might fit neither in memory nor in a call
      // between scopes.
      if (length > MAX_RESULT_BYTES) break;
    }
    return entries;
  }

  rank(store: string, id: string, order: SortOrder): number | null {
    this.#db.settle();
    if (this.read(store, id) === null) return null;
    if (isUpgraded(store, order)) return this.#ranking(store, order).placeOf(id);
    const { key, later } = this.#sorting(order);
    const sql = `SELECT count(*) + ?4 AS place ${this.#from()} AND ${later(key, this.#keyOf(key), "id", "?5")}`;
    return (
      this.#db.first<{ place: number }>(sql, store, pathOf(order), order.otherwise ?? "null", 1, id)?.place ?? null
    );
  }

  readonly #flush = (): void => {
    const staged = [...this.#staged.values()];
    this.#staged.clear();
    for (const { store, id, json, until } of staged) {
      if (json === null) this.#db.run("DELETE FROM edgecog_values WHERE store = ? AND id = ?", store, id);
      else if (until !== undefined) this.#writeUntil(store, id, json, until);
      else this.#db.run("INSERT OR REPLACE INTO edgecog_values (store, id, value) VALUES (?, ?, ?)", store, id, json);
      if (store.startsWith("~") && this.#db.isSweepDue("valuesPrunedAt", 100))
        this.#db.run("DELETE FROM edgecog_values WHERE store >= '~' AND value ->> 'until' < ?", now() - LINGER_MS);
    }
  };

  #selected(store: string, { limit, after, ...order }: EntriesQuery): Iterable<[string, string]> {
    const { key, sorted, later } = this.#sorting(order);
    const isLater = order.sort === "id" ? "id > ?5" : later(this.#keyOf(key), key, "?5", "id");
    const sql = `SELECT id, value ${this.#from()} ${after === undefined ? "" : `AND ${isLater}`} ORDER BY ${sorted} LIMIT ?4`;
    const values = [store, pathOf(order), order.otherwise ?? "null", limit, ...(after === undefined ? [] : [after])];
    return this.#db.cells<[string, string]>(sql, ...values);
  }

  *#ranked(store: string, { limit, after, ...order }: EntriesQuery): Iterable<[string, string]> {
    for (const id of this.#ranking(store, order).ids(after).slice(0, limit)) yield [id, this.read(store, id) as string];
  }

  #ranking(store: string, order: SortOrder): Ranking {
    const ranking = new Ranking(store, order);
    const rows = this.#db.cells<[string, string]>(`SELECT id, value ${this.#from()}`, store);
    for (const [id, json] of rows) ranking.add(id, json);
    return ranking;
  }

  /** Returns the SQL that selects the unexpired values of the store `?1`. */
  #from(): string {
    const isAlive = this.#db.get("expiry") ? ` AND (until IS NULL OR until > ${Math.floor(now())})` : "";
    return `FROM edgecog_values WHERE store = ?1${isAlive}`;
  }

  /**
   * Returns pieces of SQL for a sort order, in which `?2` is the path and `?3` stands in for a missing field. `later`
   * makes the condition that its second entry comes after its first.
   */
  #sorting({ sort }: SortOrder): {
    key: string;
    sorted: string;
    later(a: string, b: string, idA: string, idB: string): string;
  } {
    const key = "coalesce(value ->> ?2, ?3 ->> '$')";
    return {
      key,
      sorted: { id: "id", highest: `${key} DESC, id`, lowest: `${key}, id` }[sort],
      later: (a, b, idA, idB) => `(${b} ${sort === "highest" ? "<" : ">"} ${a} OR (${b} IS ${a} AND ${idB} > ${idA}))`,
    };
  }

  /** Returns the SQL for the sort key of the value with the id `?5`. */
  #keyOf(key: string): string {
    return `coalesce((SELECT ${key} FROM edgecog_values WHERE store = ?1 AND id = ?5), ?3 ->> '$')`;
  }

  #writeUntil(store: string, id: string, json: string, until: number): void {
    this.#db.migrate("expiry", EXPIRY);
    this.#db.run("INSERT OR REPLACE INTO edgecog_values VALUES (?, ?, ?, ?)", store, id, json, until);
    const { stores = [], sweepAt = Number.POSITIVE_INFINITY } = this.#db.get<Expiring>("expiring") ?? {};
    this.#db.set("expiring", {
      stores: [...new Set([...stores, store])],
      sweepAt: Math.min(sweepAt, until + SWEEP_SLACK_MS),
    } satisfies Expiring);
  }
}

const pathOf = ({ by }: SortOrder): string => (by === undefined ? "$" : `$.${JSON.stringify(by)}`);
