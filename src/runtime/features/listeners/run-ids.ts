// The id of a listener's run consists of the event's key, the listener's id and, for an unnamed listener, a fingerprint
// of its code (`shape`).
import type { OwnedListener, Registry } from "../../../extensions/index.ts";

export function runIdOf(event: string, { id, definition }: OwnedListener): string {
  return definition.name === undefined ? `${event} ${id} ~${definition.shape}` : `${event} ${id}`;
}

export const eventOfRun = (run: string): string => run.slice(0, run.indexOf(" "));

/**
 * Returns the listeners that have no run among the event's `runs`. Those runs may have been started by an earlier
 * deploy.
 */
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
  const unowned = owners.flatMap(({ id, listener }) => (listener ? [] : id));
  // If a run's listener is not found, an unnamed listener's run may belong to any unnamed listener, and a named
  // listener's run to a listener of the same name in a renamed extension.
  const mayOwn = ({ id, extension, definition }: OwnedListener, other: string): boolean =>
    definition.name === undefined ? / of \d+$/.test(other) : other.endsWith(id.slice(extension.length));
  return listeners.filter(
    (candidate) =>
      !owners.some(({ listener }) => listener === candidate) && !unowned.some((id) => mayOwn(candidate, id)),
  );
}
