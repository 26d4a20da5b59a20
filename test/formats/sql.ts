// A SQLite database as a list of statements, and back. `exec` runs one statement and gives its rows.
import { globSync, mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { DatabaseSync } from "node:sqlite";

const OURS = "name NOT LIKE '\\_%' ESCAPE '\\' AND name NOT LIKE 'sqlite%' AND sql IS NOT NULL";

export async function dump(exec, which = OURS) {
  const statements = [];
  for (const { type, name, sql } of await exec(`SELECT * FROM sqlite_master WHERE ${which} ORDER BY type DESC`)) {
    statements.push(sql.replace(/\s+/g, " "));
    if (type !== "table") continue;
    const values = (await exec(`PRAGMA table_info(${name})`))
      .map((column) => `quote("${column.name}")`)
      .join(" || ',' || ");
    for (const { row } of await exec(`SELECT ${values} AS row FROM ${name}`))
      statements.push(`INSERT INTO ${name} VALUES (${row})`);
  }
  return statements;
}

/** Replaces all that is there. */
export async function restore(exec, statements) {
  for (const { name } of await exec(`SELECT name FROM sqlite_master WHERE type = 'table' AND ${OURS}`))
    await exec(`DROP TABLE ${name}`);
  for (const statement of statements) await exec(statement);
}

export async function scopeOf(worker, name) {
  const storage = await worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", { name });
  // A table that the scope has yet to make has no rows.
  const isUnmade = (sql, error) => sql.startsWith("SELECT") && /no such table: edgecog_/.test(error.message);
  return (sql) => storage.exec(sql).catch((error) => (isUnmade(sql, error) ? [] : Promise.reject(error)));
}

/** A bridge's journal, whole. A gateway session is of one run of the local Discord, at its port. */
export async function dumpFile(path) {
  const file = new DatabaseSync(path);
  const exec = (sql) => file.prepare(sql).all();
  const pragmas = ["application_id", "user_version"].map(
    (name) => `PRAGMA ${name} = ${exec(`PRAGMA ${name}`)[0][name]}`,
  );
  const statements = [...pragmas, ...(await dump(exec, `(name = '_cf_KV' OR ${OURS})`))];
  file.close();
  return statements.map((sql) => sql.replace(/ws:\/\/127\.0\.0\.1:\d+/, "GATEWAY_URL"));
}

export function restoreFile(path, statements, gatewayUrl) {
  mkdirSync(dirname(path), { recursive: true });
  for (const suffix of ["", "-wal", "-shm"]) rmSync(path + suffix, { force: true });
  const file = new DatabaseSync(path);
  for (const sql of statements) file.exec(sql.replace("GATEWAY_URL", gatewayUrl));
  file.close();
}

/** The file of the one shard's Durable Object. */
export function hostedJournalOf({ journal }) {
  return globSync(`${dirname(dirname(journal))}/**/*Bridge/*.sqlite`).find((path) => /[\da-f]{64}/.test(path));
}
