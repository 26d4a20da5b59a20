// How often a run that was cut off or has stalled is tried again, and when.
import type { RunRow } from "../storage/run-rows.ts";
import type { Runs } from "../storage/runs.ts";

/** How often in a row a run may be tried again after a crash, without ending a further step, before it is given up. */
export const MAX_TRIES = 5;
/**
 * How often in a row a run may stall before it is given up. With pauses that double up to an hour, that is about a day.
 */
export const MAX_STALLS = 32;
/** A run that has had more tries than this without progress is a suspect: it may be what crashes the scope. */
const INNOCENT_TRIES = 2;
/**
 * How many suspects may be in memory together when a run's `tries` is 3, and when it is 4. On its last try a run is the
 * only suspect, so that no run is given up for having died beside a harmful one. The groups shrink by degrees, because
 * a crowd that went one by one would wait until Discord had forgotten the nonces of its messages.
 */
const GROUP_SIZES = [25, 5];

export const isSuspect = ({ tries }: Pick<RunRow, "tries">): boolean => tries > INNOCENT_TRIES;

/** The size of the largest group of suspects in which this suspect may be tried. */
export const groupSizeFor = ({ tries }: Pick<RunRow, "tries">): number => GROUP_SIZES[tries - INNOCENT_TRIES - 1] ?? 1;

export const pauseAfter = (stalls: number): number => Math.min(3_600_000, 2000 * 2 ** stalls);

/**
 * For a run that is not in memory: whether its row says that it should be. Then a crash has cut the run off, or
 * `Runner.enqueue` has stored it and it has yet to start.
 */
export const wasCutOff = ({ state }: RunRow): boolean => state === "begun" || state === "running";

/**
 * Returns the row for a run's next pass. If the run `wasCutOff`, `tries` goes up by one, or back to 1 if the last try
 * finished a new step.
 */
export function withNextTry(runs: Runs, row: RunRow): RunRow {
  if (!wasCutOff(row)) return row;
  const progress = runs.progressOf(row.id);
  return { ...row, progress, tries: progress !== row.progress ? 1 : row.tries + 1 };
}
