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
  const untold = owners.flatMap(({ id, listener }) => (listener ? [] : id));
  // A run whose listener cannot be told may be any unnamed one's, or that of a namesake in an extension that was renamed.
  const mayOwn = ({ id, extension, definition }: OwnedListener, other: string): boolean =>
    definition.name === undefined ? / of \d+$/.test(other) : other.endsWith(id.slice(extension.length));
  return listeners.filter(
    (candidate) =>
      !owners.some(({ listener }) => listener === candidate) && !untold.some((id) => mayOwn(candidate, id)),
  );
}
