import type { SqlValue } from "../../context/index.ts";
import type { Urgency } from "../engine/saving.ts";
import { now } from "../platform/clock.ts";
import { MadeTables } from "./made-tables.ts";
import { MIGRATIONS } from "./schema.ts";

const SWEEP_MS = 86_400_000;

/**
 * A scope's SQLite database, migrated to the current format. Each write of a row is billed, so some writes are deferred
 * and merged. Cloudflare commits all the writes of one turn of the event loop together. Unless the deferred writes are
 * all `loose`, they are made before `run` or `transaction` writes anything, so that the disk always holds a state that
 * the scope really was in.
 */
export class Database {
  readonly storage: DurableObjectStorage;
  /** How soon the deferred writes must be made. */
  urgency: Urgency = "loose";
  readonly #state: DurableObjectState;
  readonly #tables: MadeTables;
  readonly #meta = new Map<string, unknown>();
  readonly #deferred = new Set<() => void>();
  #isInTransaction = false;
  #isCommitting = false;

  /** Whether the scope has never stored anything, and so has none of edgecog's tables. */
  static isBlank({ sql }: DurableObjectStorage): boolean {
    return sql.exec("SELECT 1 FROM sqlite_master WHERE name = 'edgecog_meta' LIMIT 1").toArray().length === 0;
  }

  constructor(state: DurableObjectState) {
    this.#state = state;
    this.storage = state.storage;
    this.#tables = new MadeTables(state.storage.sql);
    this.run("CREATE TABLE IF NOT EXISTS edgecog_meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID");
    this.set("format", this.get("format") ?? MIGRATIONS.length);
    this.migrate("format", MIGRATIONS);
  }

  /**
   * Brings some tables to their current format, whose number is kept in the setting `key`. Entry n of `migrations`
   * takes the tables from format n to n + 1, and a released entry is never edited. A feature calls this before it first
   * writes to its own tables.
   */
  migrate(key: string, migrations: readonly string[]): void {
    const format = this.get<number>(key) ?? 0;
    if (format > migrations.length) {
      throw new Error(
        `This scope's data has ${key} ${format}, and this edgecog reads up to ${migrations.length}. It is untouched. Deploy the newer edgecog again.`,
      );
    }
    if (format === migrations.length) return;
    this.transaction(() => {
      for (const migration of migrations.slice(format)) this.run(migration);
      this.set(key, migrations.length);
    });
  }

  /** Returns whether a feature's tables exist, and if so migrates them. Unlike `migrate`, it does not create them. */
  opens(key: string, migrations: readonly string[]): boolean {
    if (this.get(key) === undefined) return false;
    this.migrate(key, migrations);
    return true;
  }

  all<Row>(sql: string, ...values: SqlValue[]): Row[] {
    return (this.#exec(sql, values)?.toArray() ?? []) as Row[];
  }

  /** Yields each row as a list of its cells, and reads only as far as the caller goes. */
  cells<Row extends SqlStorageValue[]>(sql: string, ...values: SqlValue[]): Iterable<Row> {
    return this.#exec(sql, values)?.raw<Row>() ?? [];
  }

  first<Row>(sql: string, ...values: SqlValue[]): Row | undefined {
    return this.all<Row>(sql, ...values)[0];
  }

  /** Runs a statement, after any deferred writes that must precede it, and returns how many rows it wrote. */
  run(sql: string, ...values: SqlValue[]): number {
    this.settle();
    const cursor = this.#exec(sql, values);
    cursor?.toArray();
    return cursor?.rowsWritten ?? 0;
  }

  transaction<T>(work: () => T): T {
    this.settle();
    const isInner = this.#isInTransaction;
    this.#isInTransaction = true;
    try {
      return this.storage.transactionSync(work);
    } catch (error) {
      this.#meta.clear();
      this.#tables.forget();
      throw error;
    } finally {
      this.#isInTransaction = isInner;
      this.settle();
    }
  }

  /** Defers `write` until the next `commit`. */
  defer(write: () => void, urgency: Urgency): void {
    this.#deferred.add(write);
    if (urgency !== "loose" && this.urgency !== "needed") this.urgency = urgency;
  }

  /** Makes the deferred writes, unless they are all `loose` and so can wait. */
  settle(): void {
    if (this.urgency !== "loose") this.commit();
  }

  /** Makes the deferred writes. Inside a transaction, they are made when the transaction ends. */
  commit(): void {
    this.urgency = this.#isInTransaction ? "needed" : "loose";
    if (this.#isInTransaction || this.#isCommitting) return;
    this.#isCommitting = true;
    try {
      // One write can defer another, which this loop then reaches too.
      for (const write of this.#deferred) {
        this.#deferred.delete(write);
        write();
      }
      this.urgency = "loose";
      this.#isCommitting = false;
    } catch (error) {
      // Handlers have gone on as if these writes were made, so the scope must crash to take them back to what is
      // stored.
      this.#state.abort(`The scope could not write to its storage: ${(error as Error).message}`);
    }
  }

  /**
   * Returns whether to sweep a table for old rows now. A sweep reads every row, so it is made in about one of `calls`
   * calls, and at most once a day. The choice is random, because a counter would cost a write of its own. The setting
   * `key` has the time of the last sweep.
   */
  isSweepDue(key: string, calls: number): boolean {
    if (Math.random() * calls >= 1 || now() - (this.get<number>(key) ?? 0) < SWEEP_MS) return false;
    this.set(key, now());
    return true;
  }

  /** Clears the cache of settings. It must be called after SQL has changed `edgecog_meta` directly. */
  forgetSettings(): void {
    this.#meta.clear();
  }

  /** Returns one of the scope's own settings, which are the rows of `edgecog_meta`. */
  get<T>(key: string): T | undefined {
    if (!this.#meta.has(key)) {
      const row = this.first<{ value: string }>("SELECT value FROM edgecog_meta WHERE key = ?", key);
      this.#meta.set(key, row && JSON.parse(row.value));
    }
    return this.#meta.get(key) as T | undefined;
  }

  set(key: string, value: unknown): void {
    if (JSON.stringify(value) === JSON.stringify(this.get(key))) return;
    this.run("INSERT OR REPLACE INTO edgecog_meta VALUES (?, ?)", key, JSON.stringify(value));
    this.#meta.set(key, value);
  }

  #exec(sql: string, values: SqlValue[]): SqlStorageCursor<Record<string, SqlStorageValue>> | undefined {
    return this.#tables.prepareFor(sql) ? this.storage.sql.exec(sql, ...values) : undefined;
  }
}
