import { formatDuration } from "../../values/duration.ts";
import { fingerprint } from "../../values/hash.ts";
import type { LocalWorker } from "../stack/local-worker.ts";
import type { Stored, Task } from "./wire.ts";

const MAX_SCOPES = 50;
/** Of values, of jobs and of waiting runs, in one scope. */
const MAX_ITEMS = 200;
const MAX_ROWS = 20;
const MAX_TEXT = 400;

type Query = <Row>(sql: string) => Promise<Row[]>;
interface RunRow {
  id: string;
  name: string | null;
  at: number | null;
  listens: number;
  /** Only for one that has stalled or was given up. */
  stuckLog: string | null;
}

type Show = (value: unknown) => string;

/** Reads what the scopes have stored, straight from their SQLite. It takes no step and starts no run. */
export async function readStored(worker: LocalWorker, hide: (text: string, max: number) => string): Promise<Stored> {
  const { miniflare } = worker;
  const ids = await miniflare.listDurableObjectIds("Scope");
  const show: Show = (value) =>
    typeof value === "object" && value !== null ? "(bytes)" : hide(String(value ?? "NULL"), MAX_TEXT);
  const parts = await Promise.all(
    ids.slice(0, MAX_SCOPES).map(async (id) => {
      const storage = await miniflare.unsafeGetDurableObjectStorage("bot", "Scope", { id });
      return readScope((sql) => storage.exec(sql) as never, show);
    }),
  );
  return {
    values: parts.flatMap(({ values }) => values),
    tables: parts.flatMap(({ tables }) => tables),
    tasks: parts
      .flatMap(({ tasks }) => tasks)
      .sort((a, b) => (a.next ?? Number.MAX_VALUE) - (b.next ?? Number.MAX_VALUE)),
    isCut: ids.length > MAX_SCOPES || parts.some(({ isCut }) => isCut),
  };
}

async function readScope(query: Query, show: Show): Promise<Stored> {
  if ((await query("SELECT 1 FROM sqlite_master WHERE name = 'edgecog_meta'")).length === 0)
    return { values: [], tables: [], tasks: [], isCut: false };
  const [named] = await query<{ scope: string }>("SELECT value ->> '$' AS scope FROM edgecog_meta WHERE key = 'name'");
  const scope = named?.scope ?? "";
  const [values, tables, tasks] = await Promise.all([
    query<{ store: string; id: string; value: string }>(
      `SELECT * FROM edgecog_values WHERE store < '~' AND store NOT LIKE 'edgecog:%' LIMIT ${MAX_ITEMS}`,
    ),
    readTables(query, show),
    readTasks(query, show, scope),
  ]);
  return {
    values: values.map(({ store, id, value }) => ({ scope, store, id: show(id), value: show(value) })),
    tables: tables.map((table) => ({ ...table, scope })),
    tasks: tasks.map((task) => ({ ...task, scope })),
    isCut: Math.max(values.length, tasks.length) >= MAX_ITEMS,
  };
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

async function readTasks(query: Query, show: Show, scope: string): Promise<Omit<Task, "scope">[]> {
  const [loops, jobs, runs] = await Promise.all([
    query<{ name: string; state: string }>("SELECT * FROM edgecog_loops"),
    query<{ name: string; at: number; data: string | null }>(
      `SELECT name, at, body -> 'data' AS data FROM edgecog_jobs ORDER BY at LIMIT ${MAX_ITEMS}`,
    ),
    query<RunRow>(
      `SELECT coalesce(input ->> '$.call.command', input ->> '$.interaction.data.name',
                input ->> '$.interaction.data.custom_id', input ->> 'name', input ->> 'kind') AS name,
              wake_at AS at, id IN (SELECT run FROM edgecog_waits) AS listens, id,
              CASE WHEN state = 'aside' OR stalls > 0 THEN coalesce(log, '') ||
                coalesce((SELECT group_concat(log, '') FROM edgecog_history WHERE run = id), '') END AS stuckLog
       FROM edgecog_runs WHERE state IN ('waiting', 'aside') ORDER BY wake_at LIMIT ${MAX_ITEMS}`,
    ),
  ]);
  return [
    ...loops.map(({ name, state }) => {
      const { defined, changed: timing = defined, nextAt, iteration, failed, lastError } = JSON.parse(state);
      const detail = `${timing.label ?? `every ${formatDuration(timing.every)}`}, ${iteration} so far`;
      return { kind: "loop" as const, name, detail, next: nextAt, error: failed ? show(lastError) : undefined };
    }),
    ...jobs.map(({ name, at, data }) => ({ kind: "job" as const, name, detail: show(data ?? ""), next: at })),
    ...runs.map(({ id, name, at, listens, stuckLog }) => {
      const run = { kind: "waiting" as const, name: show(name), next: at ?? undefined };
      if (stuckLog === null) return { ...run, detail: listens ? "for an answer, or its time-out" : "asleep" };
      const { is = "set-aside", message = "" } =
        JSON.parse(stuckLog.match(/^\{"fact":"trouble".*/gm)?.at(-1) ?? "{}").value ?? {};
      return { ...run, kind: "stuck" as const, detail: `${is}: ${scope}/${fingerprint(id)}`, error: show(message) };
    }),
  ];
}
