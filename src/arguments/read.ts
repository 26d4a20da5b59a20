import type { Param } from "./declaration.ts";
import type { Lookups } from "./lookups.ts";
import { parseOptions } from "./options.ts";
import { parseArguments } from "./parse.ts";

/** The text after a command's name, or the options of a slash command, each as text. */
export type ArgumentInput = string | ReadonlyMap<string, string>;

export interface Readable {
  params: readonly Param[];
  strict: boolean;
  /**
   * Reads the arguments in the guest, in place of the parser here. It is set only for a pushed extension's command,
   * whose converters exist only in the guest.
   */
  readElsewhere?(given: ArgumentInput, lookups: Lookups): Promise<Record<string, unknown>>;
}

export function readArguments(
  command: Readable,
  given: ArgumentInput,
  lookups: Lookups,
): Promise<Record<string, unknown>> {
  if (command.readElsewhere) return command.readElsewhere(given, lookups);
  return typeof given === "string"
    ? parseArguments(command, given, lookups)
    : parseOptions(command.params, given, lookups);
}
