// The shape of a row of edgecog_runs, as the engine reads it.

/** The `wake_at` of a parked run that has no deadline. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/** The state of a run's row. "Recovery" in docs/engine.md explains each. A `done` row is a mark from format 1 or 2. */
export type RunState = "begun" | "running" | "waiting" | "limited" | "queued" | "ready" | "done" | "aside";

export interface RunCounts {
  id: string;
  /** The number of passes in a row that a crash cut off before they had ended a further step. */
  tries: number;
  /** The number of passes in a row that stalled before they had ended a further step. */
  stalls: number;
  /** Counts the run's passes, so that a parked pass can tell whether the run has gone on without it. */
  pass: number;
  /**
   * What `Runs.progressOf` returned when the run was last found cut off. If that has changed by the next crash, the
   * count in `tries` starts again.
   */
  progress: number;
}

export interface RunRow extends RunCounts {
  state: RunState;
}

export interface StoredRun extends RunRow {
  /** The run's input, as JSON. */
  input: string;
  /** Whether the run has had no pass yet (1 or 0). */
  isUnstarted: number;
}

export const COLUMNS = "id, state, tries, stalls, pass, progress";
export const WITH_INPUT = `${COLUMNS}, input,
  pass = 0 AND log = '' AND NOT EXISTS (SELECT 1 FROM edgecog_history WHERE run = id) AS isUnstarted`;
