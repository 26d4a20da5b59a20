// Calls the function of a store's update, on the first pass and on replays, and says how a write differs from its record.
import { inFrame } from "../../context/index.ts";
import type { Execution } from "./execution.ts";
import { hasFailed, type Identity, outcomeOf } from "./log-lines.ts";
import type { Pending } from "./pending.ts";
import type { Moment } from "./recorded-world.ts";
import { describe } from "./replay.ts";
import type { ChangedWrite } from "./types.ts";

/** How much of a written value a warning shows. */
export const MAX_SHOWN = 200;

type Update = Pick<Pending, "entry" | "spec" | "seen" | "thrown">;

/** Each call for one step has the same time and the same draws. */
export function callChange(run: Execution, update: Update, seen: string | null): string | null {
  const { entry, spec } = update;
  const world = run.recorded.inside(entry, { moment: entry.data as Moment | undefined, isRepeated: true });
  update.seen = seen;
  return inFrame({ run, step: entry.step, round: entry.round, world, locks: [] }, () => spec.change?.(seen) ?? null);
}

/** Calls a recorded update's `change` with the value that it saw, and tells whether that ends as it did. */
export function endsAsRecorded(run: Execution, update: Update): boolean {
  const { value, error, "~seen": seen } = outcomeOf(update.entry);
  if (seen === undefined || !update.spec.change) return true;
  try {
    return callChange(run, update, seen) === value;
  } catch (thrown) {
    update.thrown = { error: thrown };
    return error !== undefined;
  }
}

/** For a write that has been taken for a recorded one of another form. It gives nothing if both write the same. */
export function differenceOf(run: Execution, { entry, spec }: Update, step: Identity): ChangedWrite | undefined {
  if (hasFailed(entry)) return undefined;
  const values =
    step.shown === undefined ? valuesOf(run, { entry, spec }) : { recorded: entry.shown, found: step.shown };
  const [recorded, found] = [values.recorded, values.found].map((value) =>
    typeof value === "string" ? value : JSON.stringify(value),
  );
  const isAlike = recorded !== undefined && recorded === found;
  if (isAlike && spec.isStored && step.shown === undefined) return undefined;
  // What the record has may leave out the part that has changed.
  const [before, from] = isAlike ? [undefined, 0] : [recorded, startOfExcerpts(recorded, found)];
  return {
    is: "write-changed",
    isStored: spec.isStored === true,
    recorded: show(entry, before, from),
    found: show(step, found, from),
  };
}

/** Of two long texts, the part is shown in which they first differ. */
function startOfExcerpts(one = "", other = ""): number {
  let same = 0;
  while (same < one.length && one[same] === other[same]) same++;
  return same < MAX_SHOWN / 2 || Math.max(one.length, other.length) <= MAX_SHOWN ? 0 : same - MAX_SHOWN / 4;
}

function valuesOf(run: Execution, update: Update): { recorded?: unknown; found?: unknown } {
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
