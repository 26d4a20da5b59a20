// A SQLite database as a list of statements, and back. `exec` runs one statement and gives its rows.

const OURS = "name NOT LIKE '\\_%' ESCAPE '\\' AND name NOT LIKE 'sqlite%' AND sql IS NOT NULL";

export async function dump(exec) {
  const statements = [];
  for (const { type, name, sql } of await exec(`SELECT * FROM sqlite_master WHERE ${OURS} ORDER BY type DESC`)) {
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
  return (sql) => storage.exec(sql);
}
