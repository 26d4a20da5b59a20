import { globSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { Miniflare } from "miniflare";
import type { Build } from "../build/build.ts";
import { readSettings } from "../build/settings.ts";
import { withWrangler } from "../build/toolchain.ts";

/** Applies each D1 database's new migrations, and records them as `wrangler d1 migrations apply` does. */
export async function migrateD1(
  miniflare: Miniflare,
  { config, environment }: Build,
  bindings: string[],
): Promise<void> {
  for (const database of readSettings(config, environment).d1_databases) {
    const { binding, migrations_dir: folder = "migrations", migrations_table: table = "d1_migrations" } = database;
    const [root, quoted] = [dirname(config), `"${table.replaceAll('"', '""')}"`];
    const paths = globSync(database.migrations_pattern ?? `${folder}/*.sql`, { cwd: root });
    if (paths.length === 0 || !bindings.includes(binding)) continue;
    const db = await miniflare.getD1Database(binding);
    await db.exec(
      `CREATE TABLE IF NOT EXISTS ${quoted} (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL)`,
    );
    const applied = (await db.prepare(`SELECT name FROM ${quoted}`).raw<[string]>()).flat();
    for (const path of paths.sort((a, b) => a.localeCompare(b, "en", { numeric: true }))) {
      const name = relative(folder, path).replaceAll("\\", "/");
      if (applied.includes(name)) continue;
      const statements = withWrangler((wrangler) =>
        wrangler.unstable_splitSqlQuery(readFileSync(join(root, path), "utf8")),
      );
      const note = db.prepare(`INSERT INTO ${quoted} (name) VALUES (?)`).bind(name);
      await db.batch([...statements.map((sql) => db.prepare(sql)), note]).catch((error: Error) => {
        throw new Error(`The migration ${path} of ${binding} has failed, and was rolled back: ${error.message}`);
      });
    }
  }
}
