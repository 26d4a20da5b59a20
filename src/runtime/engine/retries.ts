// How often a run that was cut off or has stalled is tried again, and when.
import type { RunRow } from "../storage/run-rows.ts";
import type { Runs } from "../storage/runs.ts";

export const MAX_TRIES = 5;
/** With pauses that double up to an hour, about a day. */
export const MAX_STALLS = 32;
/** From this try on, a run goes alone, so that those that only died beside a harmful one are not blamed. */
const SUSPECT_FROM = 2;

export const isSuspect = ({ tries }: Pick<RunRow, "tries">): boolean => tries > SUSPECT_FROM;

export const pauseAfter = (stalls: number): number => Math.min(3_600_000, 2000 * 2 ** stalls);

/** For a run that is not in memory: whether its row says that it should be. */
export const wasCutOff = ({ state }: RunRow): boolean => state === "begun" || state === "running";

/** The row of a run that is about to start. If the run was cut off, this try is counted, unless the last one got further. */
export function withNextTry(runs: Runs, row: RunRow): RunRow {
  if (!wasCutOff(row)) return row;
  const progress = runs.progressOf(row.id);
  return { ...row, progress, tries: progress !== row.progress ? 1 : row.tries + 1 };
}
