import type { Outline } from "../../runtime/scope/outline.ts";
import { formatDuration } from "../../values/duration.ts";
import { fingerprint } from "../../values/hash.ts";
import type { ShownTask } from "./wire.ts";

/** The maximum number of jobs, and of waiting runs, that are listed for one scope. */
export const MAX_TASKS = 200;

export type Query = <Row>(sql: string) => Promise<Row[]>;
export type Show = (value: unknown) => string;

interface WaitingRunRow {
  id: string;
  name: string | null;
  at: number | null;
  /** The start of the run's history if the run has stalled or has been set aside, and otherwise `null`. */
  stuckLog: string | null;
}

const describeTiming = (timing: NonNullable<Outline["tasks"][number]["timing"]>): string =>
  "every" in timing ? `every ${formatDuration(timing.every)}` : timing.label;

/** Reads one scope's loops, jobs and waiting runs. */
export async function readTasks(query: Query, show: Show, scope: string, outline: Outline): Promise<ShownTask[]> {
  const [loops, jobs, runs, waits] = await Promise.all([
    query<{ name: string; state: string }>("SELECT * FROM edgecog_loops"),
    query<{ name: string; at: number; data: string | null }>(
      `SELECT name, at, body -> 'data' AS data FROM edgecog_jobs ORDER BY at LIMIT ${MAX_TASKS}`,
    ),
    query<WaitingRunRow>(
      `SELECT coalesce(input ->> '$.call.command', input ->> '$.interaction.data.name',
                input ->> '$.interaction.data.custom_id', input ->> 'name', input ->> 'kind') AS name,
              wake_at AS at, id, CASE WHEN state = 'aside' OR stalls > 0 THEN coalesce(log, '') END AS stuckLog
       FROM edgecog_runs WHERE state IN ('waiting', 'aside') ORDER BY wake_at LIMIT ${MAX_TASKS}`,
    ),
    query<{ run: string }>("SELECT DISTINCT run FROM edgecog_waits"),
  ]);
  const listening = new Set(waits.map(({ run }) => run));
  const histories = await query<{ run: string; log: string }>(
    `SELECT run, group_concat(log, '') AS log FROM edgecog_history
     WHERE run IN (SELECT id FROM edgecog_runs WHERE state = 'aside' OR stalls > 0) GROUP BY run`,
  );
  /** Returns a task's next time, or the reason why it will not run: it is removed from the code, stopped or paused. */
  const timeOf = (name: string, next: number | undefined): Pick<ShownTask, "next" | "state"> => {
    const defined = outline.tasks.find((task) => task.name === name);
    if (!defined) return { state: "removed" };
    if (next === undefined) return { state: "stopped" };
    return defined.isInForce ? { next } : { state: "paused" };
  };
  return [
    ...loops.map(({ name, state }): ShownTask => {
      const { defined, changed: timing = defined, nextAt, iteration, failed, lastError } = JSON.parse(state);
      const detail = `${describeTiming(timing)}, ${iteration} so far`;
      return {
        kind: "loop",
        scope,
        name,
        detail,
        ...timeOf(name, nextAt),
        error: failed ? show(lastError) : undefined,
      };
    }),
    ...jobs.map(
      ({ name, at, data }): ShownTask => ({ kind: "job", scope, name, detail: show(data ?? ""), ...timeOf(name, at) }),
    ),
    ...runs.map(({ id, name, at, stuckLog }): ShownTask => {
      const run = { scope, name: show(name), next: at ?? undefined };
      if (stuckLog === null) {
        const asleep = at === null ? "for another run" : "asleep";
        return {
          ...run,
          kind: "waiting",
          state: "waiting",
          detail: listening.has(id) ? "for an answer, or its time-out" : asleep,
        };
      }
      const log = stuckLog + (histories.find((history) => history.run === id)?.log ?? "");
      const { is = "set-aside", message = "" } =
        JSON.parse(log.match(/^\{"fact":"trouble".*/gm)?.at(-1) ?? "{}").value ?? {};
      return {
        ...run,
        kind: "stuck",
        state: "stopped",
        detail: `${is}: ${scope}/${fingerprint(id)}`,
        error: show(message),
      };
    }),
  ];
}

/** Returns the loops that the code defines, and for which no scope has stored anything. */
export function unstartedLoops({ tasks }: Outline, stored: ShownTask[]): ShownTask[] {
  return tasks.flatMap(({ name, per, timing }): ShownTask[] => {
    if (!timing || stored.some((task) => task.kind === "loop" && task.name === name)) return [];
    return [{ kind: "loop", scope: per ?? "bot", name, detail: describeTiming(timing), state: "not started" }];
  });
}
