import type { Outline } from "../../runtime/scope/outline.ts";
import type { LocalWorker } from "../stack/local-worker.ts";
import { MAX_TASKS, type Query, readTasks, type Show, unstartedLoops } from "./tasks.ts";
import type { Stored } from "./wire.ts";

const MAX_SCOPES = 50;
/** The maximum number of values that are listed for one store in one scope. */
const MAX_VALUES = 1000;
const MAX_STORE_LENGTH = 1_000_000;
const MAX_ROWS = 20;
const MAX_TEXT = 150_000;

export const NOTHING_STORED: Stored = { values: [], counts: {}, routes: [], tables: [], tasks: [], isCut: false };

interface ValueRow {
  store: string;
  id: string;
  value: string;
  /** When the value expires. The column is there only in a scope where a value has been given a `ttl`. */
  until?: number | null;
  count: number;
}

type ScopeData = Pick<Stored, "values" | "tables" | "tasks"> & {
  scope: string;
  counts: Map<string, number>;
  outline: Outline;
};

/** Reads what the scopes have stored, straight from their SQLite. It takes no step and starts no run. */
export async function readStored(worker: LocalWorker, hide: (text: string, max: number) => string): Promise<Stored> {
  const ids = await worker.miniflare.listDurableObjectIds("Scope");
  const show: Show = (value) =>
    typeof value === "object" && value !== null ? "(bytes)" : hide(String(value ?? "NULL"), MAX_TEXT);
  const parts = (await Promise.all(ids.slice(0, MAX_SCOPES).map((id) => readScope(worker, id, show)))).flat();
  const counts: Stored["counts"] = {};
  for (const [store, count] of parts.flatMap((part) => [...part.counts])) counts[store] = (counts[store] ?? 0) + count;
  const outline = parts.find(({ scope }) => scope === "bot")?.outline;
  const tasks = parts.flatMap((part) => part.tasks);
  return {
    values: parts.flatMap(({ values }) => values),
    counts,
    routes: outline?.routes ?? [],
    tables: parts.flatMap(({ tables }) => tables),
    tasks: [...tasks, ...(outline ? unstartedLoops(outline, tasks) : [])].sort(
      (a, b) => (a.next ?? Number.MAX_VALUE) - (b.next ?? Number.MAX_VALUE),
    ),
    isCut: ids.length > MAX_SCOPES || parts.some((part) => part.tasks.length >= MAX_TASKS),
  };
}

/**
 * Reads one scope's values, tables and tasks, as a list of one item. The list is empty if the scope has stored nothing.
 */
async function readScope(worker: LocalWorker, id: string, show: Show): Promise<ScopeData[]> {
  const ask: Query = (sql) => worker.tool("query", { id, sql });
  const made = (await ask<{ name: string }>("SELECT name FROM sqlite_master")).map(({ name }) => name);
  if (!made.includes("edgecog_meta")) return [];
  // A scope makes each of edgecog's tables only when it first needs it. So `query` returns no rows for a missing table,
  // instead of failing.
  const isMade = (table: string): boolean => made.includes(table);
  const query: Query = async (sql) => ((sql.match(/(?<=FROM )edgecog_\w+/g) ?? []).every(isMade) ? ask(sql) : []);
  const [named] = await query<{ scope: string }>("SELECT value ->> '$' AS scope FROM edgecog_meta WHERE key = 'name'");
  const scope = named?.scope ?? "";
  const outline = await worker.tool<Outline>("outline", { id });
  const [rows, tables, tasks] = await Promise.all([
    query<ValueRow>(
      `SELECT * FROM (
         SELECT *, count(*) OVER (PARTITION BY store) AS count, row_number() OVER soFar AS place,
                sum(length(value)) OVER soFar AS length
         FROM edgecog_values WHERE store < '~' AND store NOT LIKE 'edgecog:%'
         WINDOW soFar AS (PARTITION BY store ORDER BY id)
       ) WHERE place <= ${MAX_VALUES} AND length <= ${MAX_STORE_LENGTH}`,
    ),
    readTables(query, show),
    readTasks(query, show, scope, outline),
  ]);
  const values = rows.map(({ store, id, value, until }) => ({
    scope,
    store,
    id: show(id),
    value: show(value),
    until: until ?? undefined,
  }));
  const counts = new Map(rows.map(({ store, count }) => [store, count]));
  return [{ scope, outline, values, counts, tasks, tables: tables.map((table) => ({ ...table, scope })) }];
}

async function readTables(query: Query, show: Show): Promise<Omit<Stored["tables"][number], "scope">[]> {
  const names = await query<{ name: string }>("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name");
  const own = names.filter(({ name }) => !/^(?:edgecog_|sqlite_|_cf_|__miniflare)/.test(name));
  const tables = await Promise.all(
    own.map(async ({ name }) => {
      const table = `"${name.replaceAll('"', '""')}"`;
      const rows = await query<object>(`SELECT * FROM ${table} LIMIT ${MAX_ROWS}`);
      const [all] =
        rows.length < MAX_ROWS ? [] : await query<{ count: number }>(`SELECT count(*) AS count FROM ${table}`);
      const columns = Object.keys(rows[0] ?? {});
      return { name, count: all?.count ?? rows.length, columns, rows: rows.map((row) => Object.values(row).map(show)) };
    }),
  );
  return tables.filter(({ count }) => count > 0);
}
