import { SQL, type SqlValue } from "../../context/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import type { Extension } from "../../extensions/index.ts";
import { fingerprint, fromBase64, STAND_IN, toBase64 } from "../../values/index.ts";
import type { StepSpec } from "../engine/types.ts";
import { type Erasure, type Feature, provide } from "../scope/feature.ts";
import type { Run } from "../scope/run.ts";
import type { Scope } from "../scope/scope.ts";
import type { Database } from "../storage/database.ts";

/** A row in a form that JSON can hold: a blob becomes a list with its base64. */
type StoredRow = Record<string, string | number | null | [base64: string]>;

/** Parts of the database's error messages that would not lead an author to the fix, each with that fix. */
const FIXES: [refusal: string, fix: string][] = [
  [
    "Wrong number of parameter bindings",
    "Put each value of ctx.sql outside the quotes, and write no `?` yourself. Join texts with ||, as in '%' || value || '%'.",
  ],
  [
    "state.storage.transaction",
    "ctx.sql has no transactions. Each statement is atomic, and no other run comes between statements that follow each other.",
  ],
  [
    "pattern too complex",
    "A LIKE or GLOB pattern can have 50 bytes. To search for a user's text, use instr(column, text).",
  ],
];

const mapValues = <A, B>(row: Record<string, A>, map: (value: A) => B): Record<string, B> =>
  Object.fromEntries(Object.entries(row).map(([column, value]) => [column, map(value)]));

function fromStoredRow(row: StoredRow): Record<string, SqlValue> {
  return mapValues(row, (value) => (Array.isArray(value) ? fromBase64(value[0]) : value));
}

/**
 * Returns a statement's verb, such as `select` or `insert`, and its first table, as far as those can be told from the
 * text.
 */
function describeStatement(statement: string): { verb: string | undefined; table: string | undefined } {
  const text = statement.replace(/'[^']*'|--.*|\/\*[\s\S]*?\*\//g, " ").toLowerCase();
  const [, verb, table] =
    /\b(insert|replace|delete|update)\s+(?:or\s+\w+\s+)?(?:into\s+|from\s+)?["`[]?([\w.]+)/.exec(text) ?? [];
  if (verb || !/^\s*(?:select|with|values)\b/.test(text)) return { verb: verb === "replace" ? "insert" : verb, table };
  return { verb: "select", table: /\bfrom\s+["`[]?([\w.]+)/.exec(text)?.[1] };
}

/** The extensions' own tables. They are made when a scope first runs a statement, so that other scopes pay nothing. */
export class Sql implements Feature {
  readonly services = [provide(SQL, (run) => (text, values) => this.#step(run, text, values))];
  readonly #db: Database;
  readonly #extensions: readonly Extension[];
  #failures: Map<string, Error> | undefined;

  constructor({ db, inventory }: Scope) {
    this.#db = db;
    this.#extensions = inventory.entries.map(({ extension }) => extension);
  }

  /** Has the migrations run again after the whole scope is erased, since that drops its tables. */
  erase({ isWhole, isDry }: Erasure): undefined {
    if (isWhole && !isDry) this.#failures = undefined;
  }

  async #step({ execution, details }: Run, text: string, values: SqlValue[]): Promise<Record<string, SqlValue>[]> {
    const { verb, table } = describeStatement(text);
    const spec: StepSpec = {
      what: `sql ${fingerprint(text.replace(/\s+/g, " "))}`,
      digest: fingerprint(JSON.stringify(values)),
      kind: verb === "select" ? "read" : "write",
      place: table && `sql ${verb} ${table}`,
      standIn: () => null,
      isStored: true,
      shown: `${JSON.stringify(values)} in ${text}`,
    };
    execution.trace?.note({ is: "statement", what: spec.what, text });
    this.#migrateAll();
    const rows = await execution.local(spec, () => this.#execute(details.extension, text, values));
    return rows ? rows.map(fromStoredRow) : [STAND_IN];
  }

  /**
   * Runs every extension's migrations. It must be called outside any transaction that may be rolled back. One
   * extension's failure stops only that extension's SQL.
   */
  #migrateAll(): void {
    if (this.#failures) return;
    this.#failures = new Map();
    for (const extension of this.#extensions) {
      try {
        this.#migrate(extension);
      } catch (error) {
        this.#failures.set(extension.name, error as Error);
      }
    }
  }

  #execute(extension: string, text: string, values: SqlValue[]): { value: StoredRow[]; wrote: boolean } {
    const failure = this.#failures?.get(extension);
    if (failure) throw failure;
    const { rows, rowsWritten } = this.#exec(text, values);
    const value = rows.map((row) =>
      mapValues(row, (item): StoredRow[string] => (item instanceof ArrayBuffer ? [toBase64(item)] : item)),
    );
    // A change of schema may write no row, and still counts as a write.
    return { value, wrote: rowsWritten > 0 || !/^\s*(?:select|with)\b/i.test(text) };
  }

  #exec(text: string, values: SqlValue[]): { rows: Record<string, SqlStorageValue>[]; rowsWritten: number } {
    try {
      const cursor = this.#db.storage.sql.exec(text, ...values);
      return { rows: cursor.toArray(), rowsWritten: cursor.rowsWritten };
    } catch (cause) {
      const { message } = cause as Error;
      const [, fix] = FIXES.find(([refusal]) => message.includes(refusal)) ?? [];
      throw fix ? new Error(`${fix} The database said: ${message}`, { cause }) : cause;
    }
  }

  /** The digests of an extension's migrations that have run here, under whichever of its names has got furthest. */
  #applied({ name, formerly = [] }: Extension): string[] {
    const lists = [name, ...formerly].map((one) => this.#db.get<string[]>(`migrations:${one}`) ?? []);
    return lists.reduce((longest, list) => (list.length > longest.length ? list : longest));
  }

  #fixFor(name: string, digest: string): string {
    const sql = "SELECT substr(key, 12) AS name FROM edgecog_meta WHERE key LIKE 'migrations:%' AND instr(value, ?)";
    const former = this.#db.all<{ name: string }>(sql, digest).find((row) => row.name !== name)?.name;
    if (former === undefined) return "Correct it and deploy.";
    return `It has run here for "${former}". If you have renamed that extension, add formerly: ["${former}"] and deploy.`;
  }

  #migrate(extension: Extension): void {
    const { name, migrations } = extension;
    const key = `migrations:${name}`;
    for (const [index, sql] of migrations.entries()) {
      const applied = this.#applied(extension);
      const digest = fingerprint(sql.replace(/\s+/g, ""));
      const which = `Migration ${index + 1} of "${name}"`;
      if (applied[index] === digest) continue;
      if (index < applied.length) {
        throw new DefinitionError(
          `${which} is not the one that has already run here. Restore it, and add the change at the end.`,
        );
      }
      try {
        this.#db.transaction(() => {
          this.#db.run(sql);
          this.#db.set(key, [...applied, digest]);
        });
      } catch (cause) {
        throw new DefinitionError(
          `${which} failed and was rolled back: ${(cause as Error).message}. ${this.#fixFor(name, digest)}`,
          { cause },
        );
      }
    }
  }
}
