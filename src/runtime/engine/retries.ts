// How often a run that was cut off or has stalled is tried again, and when.
import type { RunRow, Runs } from "../storage/runs.ts";

export const MAX_TRIES = 5;
/** With pauses that double up to an hour, about a day. */
export const MAX_STALLS = 32;
/** From this try on, a run goes alone, so that those that only died beside a harmful one are not blamed. */
const SUSPECT_FROM = 2;

const isSuspect = ({ tries }: Pick<RunRow, "tries">): boolean => tries > SUSPECT_FROM;

export const pauseAfter = (stalls: number): number => Math.min(3_600_000, 2000 * 2 ** stalls);

/** The runs that were cut off and may start now, with this try counted. `awake` has those that are in memory. */
export function cutOffRuns(
  runs: Runs,
  awake: ReadonlyMap<string, { row: Pick<RunRow, "tries"> }>,
): { rows: RunRow[]; hasSuspects: boolean } {
  // Tries count only while they get no further.
  const cutOff = runs
    .running()
    .filter(({ id }) => !awake.has(id))
    .map((row) => {
      const progress = runs.progressOf(row.id);
      return { ...row, progress, tries: progress > row.progress ? 1 : row.tries + 1 };
    });
  const suspects = cutOff.filter(isSuspect).sort((a, b) => a.tries - b.tries);
  const isTrying = [...awake.values()].some(({ row }) => isSuspect(row));
  return {
    rows: [...cutOff.filter((row) => !isSuspect(row)), ...suspects.slice(0, isTrying ? 0 : 1)],
    hasSuspects: suspects.length > 0,
  };
}
