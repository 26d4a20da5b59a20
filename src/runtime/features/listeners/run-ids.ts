// The id of a listener's run is its event's key, the listener's id and, for an unnamed one, its shape.
import type { OwnedListener, Registry } from "../../../extensions/index.ts";

export function runIdOf(event: string, { id, definition }: OwnedListener): string {
  return definition.name === undefined ? `${event} ${id} ~${definition.shape}` : `${event} ${id}`;
}

export const eventOfRun = (run: string): string => run.slice(0, run.indexOf(" "));

/** Those of the listeners that have none of the event's `runs`, which may be of an earlier deploy. */
export function withoutRuns(
  listeners: readonly OwnedListener[],
  event: string,
  runs: string[],
  registry: Registry,
): OwnedListener[] {
  const owners = runs.map((run) => {
    const [id = "", shape] = run.slice(event.length + 1).split(" ~");
    return { id, listener: registry.findListener(id, shape) };
  });
  // A run whose listener cannot be told may be any unnamed one's.
  const isUnclear = owners.some(({ id, listener }) => !listener && / of \d+$/.test(id));
  return listeners.filter(
    (candidate) =>
      !owners.some(({ listener }) => listener === candidate) && !(isUnclear && candidate.definition.name === undefined),
  );
}
