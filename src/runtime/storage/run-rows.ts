// The shape of a row of edgecog_runs, as the engine reads it.

/** The `wake_at` of a parked run that has no deadline. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/** The state of a run's row. "Recovery" in docs/engine.md explains each. `done` is a mark, as formats 1 and 2 kept them. */
export type RunState = "begun" | "running" | "waiting" | "limited" | "queued" | "ready" | "done" | "aside";

export interface RunCounts {
  id: string;
  /** Passes in a row that were cut off and got no further. */
  tries: number;
  /** Passes in a row that were interrupted and got no further. */
  stalls: number;
  /** Counts its passes, so that an outdated one can tell. */
  pass: number;
  /** What `Runs.progressOf` gave when it was last found cut off. */
  progress: number;
}

export interface RunRow extends RunCounts {
  state: RunState;
}

export interface StoredRun extends RunRow {
  /** As JSON. */
  input: string;
  /** It is 1 for a run that has had no pass yet, and otherwise 0. */
  isUnstarted: number;
}

export const COLUMNS = "id, state, tries, stalls, pass, progress";
export const WITH_INPUT = `${COLUMNS}, input,
  pass = 0 AND log = '' AND NOT EXISTS (SELECT 1 FROM edgecog_history WHERE run = id) AS isUnstarted`;
