import { type RunStep, type RunSummary, redact } from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import { History } from "../../engine/history.ts";
import { hasFailed, outcomeOf } from "../../engine/log-lines.ts";
import { allSecretsOf } from "../../platform/log.ts";
import type { Feature, RunInput, Trouble } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";
import { Locks } from "../locks/locks.ts";

/** The maximum number of runs that a scope lists. Runs in trouble come first. */
const MAX_LISTED = 200;

interface ListedRunRow {
  id: string;
  state: string;
  stalls: number;
  at: number;
  listens: number;
}

export const runIdOf = ({ name }: Scope, run: string): string => `${name}/${fingerprint(run)}`;

/**
 * Lets the owner list a scope's `waiting` and given-up runs, retry them and cancel them. It also deletes the runs that
 * were given up long ago.
 */
export class RunRepairs implements Feature {
  static readonly calls = ["listRuns", "showRun", "retryRun", "cancelRun"] as const;
  static readonly whenBlank = { listRuns: { runs: [], count: 0 }, showRun: null, retryRun: false, cancelRun: false };
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  nextAlarm(): number | undefined {
    return this.#scope.runs.nextPrune;
  }

  wake(time: number): void {
    if (time >= (this.nextAlarm() ?? Number.POSITIVE_INFINITY)) this.#scope.runs.prune();
  }

  /**
   * Records in a run's log why the run has stalled or was given up, for `edgecog runs`. Does nothing for a handler's
   * own error.
   */
  runFailed(id: string, _: RunInput, trouble: Trouble): void {
    if (trouble.is === "failed") return;
    this.#scope.runs.append(id, [JSON.stringify({ fact: "trouble", value: trouble })]);
  }

  async listRuns(onlyStuck: boolean): Promise<{ runs: RunSummary[]; count: number }> {
    const rows = this.#rows().filter(({ state, stalls }) => !onlyStuck || state === "aside" || stalls > 0);
    return { runs: rows.slice(0, MAX_LISTED).map((row) => this.#read(row).summary), count: rows.length };
  }

  async showRun(id: string): Promise<(RunSummary & { steps: RunStep[] }) | null> {
    const row = this.#find(id);
    if (!row) return null;
    const { summary, history } = this.#read(row);
    const hide = (text: string): string => redact(text, allSecretsOf(this.#scope.env));
    const steps = [...history.entries.values()]
      .filter(({ kind, parent }) => kind !== "hint" && parent === undefined)
      .map((entry): RunStep => {
        if (!hasFailed(entry)) return { what: hide(entry.what), outcome: entry.end ? "done" : "open" };
        const { error } = outcomeOf(entry);
        const message = error && "fields" in error ? error.fields.message : error?.thrown;
        return { what: hide(entry.what), outcome: "failed", error: hide(String(message)) };
      });
    return { ...summary, steps };
  }

  /**
   * Wakes a `waiting` or given-up run at once, and returns whether there is such a run. In a given-up run, a write that
   * may or may not have got through is made again, since the owner has had the chance to check.
   */
  async retryRun(id: string): Promise<boolean> {
    const { runs, extensions, runner } = this.#scope;
    await extensions.renew();
    const row = this.#find(id);
    if (!row) return false;
    const steps = row.state === "aside" ? [...this.#read(row).history.entries.values()] : [];
    const open = steps.filter(({ end, kind }) => !end && kind === "write");
    await this.#scope.feature(Locks).retake(row.id, steps);
    // Clearing the fact "pushed" frees a run of a pushed extension from the version in which it began.
    const lines = [...open.map(({ step }) => ({ open: step, sent: false })), { fact: "pushed", value: null }];
    runs.append(
      row.id,
      lines.map((line) => JSON.stringify(line)),
    );
    runner.kept.drop(row.id);
    runs.revive(row.id);
    await runner.wake();
    return true;
  }

  async cancelRun(id: string): Promise<boolean> {
    const row = this.#find(id);
    if (!row) return false;
    const input = JSON.parse(this.#scope.runs.load(row.id).input);
    this.#scope.runner.cancel(row.id);
    this.#scope.changed(input);
    return true;
  }

  #rows(): ListedRunRow[] {
    return this.#scope.db.all(
      `SELECT id, state, stalls, coalesce(wake_at, at) AS at, id IN (SELECT run FROM edgecog_waits) AS listens
       FROM edgecog_runs WHERE state IN ('waiting', 'aside') ORDER BY state, stalls DESC, 4`,
    );
  }

  #find(id: string): ListedRunRow | undefined {
    return this.#rows().find((row) => runIdOf(this.#scope, row.id) === id);
  }

  #read(row: ListedRunRow): { summary: RunSummary; history: History } {
    const { id, state, stalls, at } = row;
    const { input, log } = this.#scope.runs.load(id);
    const history = new History(log);
    const isStuck = state === "aside" || stalls > 0;
    const trouble = isStuck ? (history.partOf().facts.get("trouble")?.value as Trouble | undefined) : undefined;
    const summary: RunSummary = {
      id: runIdOf(this.#scope, id),
      state: shownStateOf(row, trouble),
      handler: this.#scope.handlerName(JSON.parse(input)),
      at,
      error: trouble?.message,
    };
    return { summary, history };
  }
}

function shownStateOf({ state, stalls, listens }: ListedRunRow, trouble: Trouble | undefined): RunSummary["state"] {
  if (state === "aside") return trouble?.is === "stopped" ? "stopped" : "set-aside";
  if (stalls > 0) return "stalled";
  return listens ? "waiting" : "asleep";
}
