// Calls the function of a store's update, on the first pass and on replays, and says how a guessed write differs from
// the recorded one.
import { inFrame } from "../../context/index.ts";
import type { Execution } from "./execution.ts";
import { hasFailed, type Identity, outcomeOf } from "./log-lines.ts";
import type { Pending } from "./pending.ts";
import type { Moment } from "./recorded-world.ts";
import { describe } from "./replay.ts";
import type { ChangedWrite } from "./types.ts";

/** The maximum number of characters of a written value that a warning shows. */
export const MAX_SHOWN = 200;

type PendingUpdate = Pick<Pending, "entry" | "spec" | "seen" | "thrown">;

/** Calls an update's function with a stored value. Every call for one step sees the same time and the same draws. */
export function callChange(run: Execution, update: PendingUpdate, seen: string | null): string | null {
  const { entry, spec } = update;
  const world = run.recorded.inside(entry, { moment: entry.data as Moment | undefined, isRepeated: true });
  update.seen = seen;
  return inFrame({ run, step: entry.step, round: entry.round, world, locks: [] }, () => spec.change?.(seen) ?? null);
}

/**
 * Calls a recorded update's `change` with the recorded old value, and returns whether the outcome is the recorded one.
 * Returns true for a step that is not such an update.
 */
export function endsAsRecorded(run: Execution, update: PendingUpdate): boolean {
  const { value, error, "~seen": seen } = outcomeOf(update.entry);
  if (seen === undefined || !update.spec.change) return true;
  try {
    return callChange(run, update, seen) === value;
  } catch (thrown) {
    update.thrown = { error: thrown };
    return error !== undefined;
  }
}

/**
 * Describes how a write differs from the recorded write that it was guessed to be. Returns `undefined` if both store
 * the same value, or the recorded write failed.
 */
export function differenceOf(run: Execution, { entry, spec }: PendingUpdate, step: Identity): ChangedWrite | undefined {
  if (hasFailed(entry)) return undefined;
  const values =
    step.shown === undefined ? valuesOf(run, { entry, spec }) : { recorded: entry.shown, found: step.shown };
  const [recorded, found] = [values.recorded, values.found].map((value) =>
    typeof value === "string" ? value : JSON.stringify(value),
  );
  const isAlike = recorded !== undefined && recorded === found;
  if (isAlike && spec.isStored && step.shown === undefined) return undefined;
  // If the two texts are alike, the history has left out the part that changed, so the recorded text is not shown.
  const [before, from] = isAlike ? [undefined, 0] : [recorded, startOfExcerpts(recorded, found)];
  return {
    is: "write-changed",
    isStored: spec.isStored === true,
    recorded: show(entry, before, from),
    found: show(step, found, from),
  };
}

/** Returns the index from which two long texts are shown, so that the excerpts include their first difference. */
function startOfExcerpts(one = "", other = ""): number {
  let same = 0;
  while (same < one.length && one[same] === other[same]) same++;
  return same < MAX_SHOWN / 2 || Math.max(one.length, other.length) <= MAX_SHOWN ? 0 : same - MAX_SHOWN / 4;
}

function valuesOf(run: Execution, update: PendingUpdate): { recorded?: unknown; found?: unknown } {
  const { value, "~seen": seen } = outcomeOf(update.entry);
  if (!update.spec.change) return update.spec.compare?.(value) ?? {};
  try {
    return seen === undefined ? {} : { recorded: value, found: callChange(run, update, seen) };
  } catch (error) {
    return { recorded: value, found: `nothing, since it throws ${error}` };
  }
}

function show(step: Identity, text: string | undefined, from: number): string {
  if (text === undefined) return describe(step);
  const [start, end] = [from > 0 ? "…" : "", text.length > from + MAX_SHOWN ? "…" : ""];
  return `${step.place ?? step.what}: ${start}${text.slice(from, from + MAX_SHOWN)}${end}`;
}
