// Converts a scope's tables to the lines of an export, and back.
import type { Cell, ExportLine, TableLine } from "../../../protocol/index.ts";
import { fromBase64, toBase64 } from "../../../values/index.ts";
import type { Database } from "../../storage/database.ts";
import { MIGRATIONS } from "../../storage/schema.ts";

/**
 * Matches the names of edgecog's tables that hold a bot's data, and so are exported. Of `edgecog_meta`, only the
 * `SETTINGS` are exported. The other tables hold passing state such as caches, marks, tracks and recordings, or can be
 * made again from the exported ones.
 */
const CARRIED = /^edgecog_(?:values|receipts|runs|history|waits|answers|places|loops|jobs|locks|modules)$/;
/** The SQL condition for the settings that are a bot's data. */
export const SETTINGS =
  "(key IN ('prefixes', 'watches', 'enabled', 'disabled', 'sifted', 'presence', 'expiry', 'expiring', 'locks format', 'modules format', 'leftAt', 'givenUpAt') OR key GLOB 'migrations:*')";
/**
 * The prefix of a large integer, which an export's query returns as a blob of text because JavaScript would round it.
 */
const INTEGER = "edgecog integer ";

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

interface SchemaObject {
  type: "table" | "index" | "trigger" | "view";
  name: string;
  sql: string;
}

/**
 * Returns the exported tables with their indexes, triggers and views, in the order in which they were made. `isOwn`
 * marks those of the bot's own SQL.
 */
export function schemaOf(db: Database): (SchemaObject & { isOwn: boolean })[] {
  const sql = "SELECT type, name, tbl_name AS owner, sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY rowid";
  const parts = db.all<SchemaObject & { owner: string }>(sql);
  const virtual = parts.filter((part) => /^CREATE VIRTUAL/i.test(part.sql)).map(({ name }) => name);
  const isShadow = (name: string): boolean =>
    virtual.includes(name.replace(/_(?:data|idx|content|docsize|config|node|parent|rowid)$/, "")) &&
    !virtual.includes(name);
  return parts
    .map((part) => ({ ...part, isOwn: !/^(?:edgecog_|sqlite_|_cf_|__miniflare)/.test(part.owner) }))
    .filter(({ owner, isOwn }) => (isOwn ? !isShadow(owner) : CARRIED.test(owner)));
}

/** Returns the names of a table's columns, including `rowid` if the table has one that no column stands for. */
function columnsOf(db: Database, { name, sql }: SchemaObject): string[] {
  const columns = db.all<{ name: string; type: string; pk: number }>(`PRAGMA table_info(${quote(name)})`);
  const keys = columns.filter(({ pk }) => pk > 0);
  const hasRowid = !/WITHOUT\s+ROWID/i.test(sql) && !(keys.length === 1 && /^integer$/i.test(keys[0]?.type ?? ""));
  return [...(hasRowid ? ["rowid"] : []), ...columns.map((column) => column.name)];
}

function toCell(value: SqlStorageValue): Cell {
  if (!(value instanceof ArrayBuffer)) return value;
  const text = value.byteLength < 40 ? new TextDecoder().decode(value) : "";
  return text.startsWith(INTEGER) ? { integer: text.slice(INTEGER.length) } : { base64: toBase64(value) };
}

/**
 * Yields the lines of an export, row by row. `where` returns the SQL condition for each table, or `undefined` to leave
 * the table out.
 */
export function* readTables(db: Database, where: (table: string) => string | undefined): Iterable<ExportLine> {
  const schema = schemaOf(db);
  const read = function* (line: TableLine): Iterable<ExportLine> {
    const condition = where(line.table);
    if (!condition) return;
    yield line;
    const cells = line.columns.map(quote).map((column) => {
      const isLarge = `typeof(${column}) = 'integer' AND ${column} NOT BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER}`;
      return `CASE WHEN ${isLarge} THEN CAST('${INTEGER}' || ${column} AS BLOB) ELSE ${column} END`;
    });
    const order = line.table === "sqlite_sequence" ? "ORDER BY name" : "";
    for (const row of db.cells(`SELECT ${cells} FROM ${quote(line.table)} WHERE ${condition} ${order}`))
      yield row.map(toCell);
  };
  yield* read({ table: "edgecog_meta", columns: ["key", "value"] });
  for (const part of schema.filter(({ type }) => type === "table"))
    yield* read({ table: part.name, sql: part.sql, columns: columnsOf(db, part) });
  if (db.first("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'"))
    yield* read({ table: "sqlite_sequence", columns: ["name", "seq"] });
  for (const { type, name, sql } of schema) if (type !== "table" && where(name)) yield { sql };
}

/** Drops triggers, views and tables, the newest first. It must be called in a transaction. */
export function dropTables(db: Database, parts: SchemaObject[]): void {
  db.run("PRAGMA defer_foreign_keys = ON");
  for (const kind of ["trigger", "view", "table"])
    for (const { type, name } of parts.toReversed()) if (type === kind) db.run(`DROP ${type} ${quote(name)}`);
}

/** Replaces a scope's data with the lines of its export. It must be called in a transaction. */
export function writeTables(db: Database, lines: Iterable<ExportLine>): void {
  dropTables(db, schemaOf(db));
  db.run(`DELETE FROM edgecog_meta WHERE ${SETTINGS}`);
  let into: TableLine | undefined;
  let format = MIGRATIONS.length;
  for (const line of lines) {
    if (!Array.isArray(line)) {
      if ("scope" in line) format = line.format;
      if (format > MIGRATIONS.length)
        throw new Error("A newer edgecog has written this export. Upgrade edgecog, and deploy.");
      if ("sql" in line && line.sql) db.run(line.sql);
      if ("table" in line) into = line;
    } else if (into) {
      if (into.table === "sqlite_sequence") db.run("DELETE FROM sqlite_sequence WHERE name = ?", String(line[0]));
      // JavaScript's numbers are bound as reals, so whole numbers must be cast.
      const isWhole = (cell: Cell): boolean => Number.isSafeInteger(cell) || "integer" in Object(cell);
      const marks = line.map((cell) => (isWhole(cell) ? "CAST(? AS INTEGER)" : "?"));
      const values = line.map((cell) => {
        if (typeof cell !== "object" || cell === null) return cell;
        return "integer" in cell ? cell.integer : fromBase64(cell.base64);
      });
      db.run(`INSERT INTO ${quote(into.table)} (${into.columns.map(quote)}) VALUES (${marks})`, ...values);
    }
  }
  // The tables are as the export's own release made them, so they are migrated. Each migration since format 3 changes
  // only exported tables.
  for (const migration of MIGRATIONS.slice(format)) db.run(migration);
}
