import { TABLES } from "./schema.ts";

/** Matches the names of `TABLES` in SQL, except after a single quote, where the name is a string. */
const SHARED_TABLE = new RegExp(`(?<!')\\b(?:${Object.keys(TABLES).join("|")})\\b`, "g");
/**
 * The size at which the cache `statements` is emptied. Imports and erasures put ids in their SQL, so it would grow
 * without end.
 */
const MAX_STATEMENTS = 500;

interface Statement {
  /** The shared tables that the statement names. */
  tables: string[];
  /**
   * A statement `finds` if it only reads, changes or deletes existing rows, `defines` if it creates or drops something,
   * and otherwise `adds`.
   */
  does: "finds" | "adds" | "defines";
}

const statements = new Map<string, Statement>();

function describe(sql: string): Statement {
  const known = statements.get(sql);
  if (known) return known;
  const statement: Statement = { tables: [...new Set(sql.match(SHARED_TABLE))], does: "adds" };
  if (/^(?:SELECT|UPDATE|DELETE)\b/.test(sql)) statement.does = "finds";
  if (/^(?:CREATE|DROP)\b/.test(sql)) statement.does = "defines";
  if (statements.size >= MAX_STATEMENTS) statements.clear();
  statements.set(sql, statement);
  return statement;
}

/**
 * Makes each shared table when a statement first needs it. A table costs a page of storage and two billed rows, and
 * most scopes use only a few tables.
 */
export class MadeTables {
  readonly #sql: SqlStorage;
  readonly #isMade = new Map<string, boolean>();

  constructor(sql: SqlStorage) {
    this.#sql = sql;
  }

  /**
   * Makes the tables that a statement needs. Returns false if the statement can be skipped, because it would only look
   * in tables that do not exist. A skipped statement returns no row at all, even for `count(*)`.
   */
  prepareFor(sql: string): boolean {
    const { tables, does } = describe(sql);
    if (does === "defines") this.forget();
    if (does === "defines" || tables.every((table) => this.#has(table))) return true;
    const missing = new Set(tables.filter((table) => !this.#has(table)));
    if (does === "finds" && missing.size === tables.length) return false;
    // Runs are read together with their histories, and a read should not have to make a table.
    if (missing.has("edgecog_runs") && !this.#has("edgecog_history")) missing.add("edgecog_history");
    for (const table of missing) {
      this.#sql.exec(TABLES[table] as string).toArray();
      this.#isMade.set(table, true);
    }
    return true;
  }

  /** Clears the cache of which tables exist. Call it after a rollback, which may have undone the making of a table. */
  forget(): void {
    this.#isMade.clear();
  }

  #has(table: string): boolean {
    const isMade = this.#isMade.get(table) ?? this.#probe(table);
    this.#isMade.set(table, isMade);
    return isMade;
  }

  /** Returns whether a table exists. Unlike a query of `sqlite_master`, this reads no billed row. */
  #probe(table: string): boolean {
    try {
      this.#sql.exec(`SELECT 1 FROM ${table} LIMIT 0`).toArray();
      return true;
    } catch (error) {
      if (String(error).includes("no such table")) return false;
      throw error;
    }
  }
}
