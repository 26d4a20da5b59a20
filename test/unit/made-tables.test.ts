// The shared tables that a scope makes when it first needs them.
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { MadeTables } from "../../src/runtime/storage/made-tables.ts";
import { MIGRATIONS, TABLES } from "../../src/runtime/storage/schema.ts";

/** Each table and index as SQLite has it, without its spacing. */
function schemaAfter(statements) {
  const file = new DatabaseSync(":memory:");
  for (const sql of ["CREATE TABLE edgecog_meta (key, value)", ...statements]) file.exec(sql);
  const parts = file.prepare("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY name").all();
  return parts.map(({ sql }) => sql.replace(/\s+/g, ""));
}

test("a new scope's tables are those that the migrations give an old one", () =>
  expect(schemaAfter(Object.values(TABLES))).toEqual(schemaAfter(MIGRATIONS)));

test("a table is made for a statement that adds to it, or that joins it to one that is there", () => {
  const file = new DatabaseSync(":memory:");
  const tables = new MadeTables({ exec: (sql) => ({ toArray: () => file.exec(sql) }) });
  const made = () =>
    file
      .prepare("SELECT name FROM sqlite_master WHERE type = 'table'")
      .all()
      .map(({ name }) => name);
  const join = "SELECT 1 FROM edgecog_leases LEFT JOIN edgecog_interests USING (scope)";
  for (const sql of ["DELETE FROM edgecog_leases", join]) expect(tables.prepareFor(sql), sql).toBe(false);
  expect(tables.prepareFor("SELECT 1 FROM notes WHERE name != 'edgecog_jobs'")).toBe(true);
  expect(made()).toEqual([]);

  file.exec("BEGIN");
  tables.prepareFor("INSERT INTO edgecog_leases VALUES (?, ?)");
  file.exec("ROLLBACK");
  tables.forget();
  tables.prepareFor("INSERT INTO edgecog_leases VALUES (?, ?)");
  expect(made()).toEqual(["edgecog_leases"]);
  expect(tables.prepareFor(join)).toBe(true);
  expect(made()).toEqual(["edgecog_leases", "edgecog_interests"]);
});
