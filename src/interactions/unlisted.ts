// Finds the component handlers that were defined, and that no extension lists, so that a click for one can log an
// error. Otherwise the user would be told that the click is stale, and nothing would say why.
import { DefinitionError } from "../errors/index.ts";
import type { ControlInteraction } from "./context.ts";
import type { Pattern } from "./pattern.ts";

interface DefinedComponent {
  type: ControlInteraction["type"];
  pattern: Pattern | undefined;
}

/**
 * The handlers that were defined and that no extension has listed, keyed by type and pattern. Listing a handler sets
 * its entry to `undefined`, so that defining the same pattern again does not bring it back.
 */
const unlisted = new Map<string, DefinedComponent | undefined>();
const keyOf = ({ type, pattern }: DefinedComponent): string => `${type} ${pattern?.text}`;

export function noteDefined(handler: DefinedComponent): void {
  if (!unlisted.has(keyOf(handler))) unlisted.set(keyOf(handler), handler);
}

export function noteListed(handler: DefinedComponent): void {
  unlisted.set(keyOf(handler), undefined);
}

/** Returns an error if a handler that no extension lists would have taken this interaction. */
export function unlistedHandlerFor({ type, data }: ControlInteraction): DefinitionError | undefined {
  const handler = [...unlisted.values()].find((one) => one?.type === type && one.pattern?.match(data.custom_id));
  return (
    handler &&
    new DefinitionError(
      `The handler of "${handler.pattern?.text}" is in no extension. Add it to an extension's \`components\`.`,
    )
  );
}
