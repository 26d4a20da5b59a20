import { DefinitionError } from "../errors/index.ts";
import { type Check, isCheck } from "./checks/check.ts";
import type { CommandContext } from "./context.ts";

/** What the bot, an extension and a command can each put around the commands within them. */
export interface Hooks<Ctx = CommandContext> {
  /** All must pass, in order. */
  checks?: readonly Check[];
  /** Runs once the checks have passed and the arguments are read. */
  before?(ctx: Ctx): unknown;
  /** Runs after the command, even if that failed. */
  after?(ctx: Ctx, outcome: { failed: boolean; error?: unknown }): unknown;
  /** Takes the error, unless a more specific handler has. Throw it to pass it on. */
  onError?(ctx: CommandContext, error: unknown): unknown;
}

/** Events about commands. Their listeners run as part of the command's own run. */
export interface CommandEvents {
  /** A command was called. Its checks have not run yet. */
  COMMAND_START: Record<never, never>;
  COMMAND_COMPLETE: { args: Record<string, unknown> };
  /** It failed or was refused, whether or not an `onError` takes the error. */
  COMMAND_ERROR: { error: unknown };
}

export const COMMAND_EVENTS: readonly string[] = ["COMMAND_START", "COMMAND_COMPLETE", "COMMAND_ERROR"];

export function readHooks({ checks = [], before, after, onError }: Hooks, owner: string): Hooks {
  if (!Array.isArray(checks) || !checks.every(isCheck)) {
    throw new DefinitionError(`The checks of ${owner} must be a list of checks, such as [guildOnly(), (ctx) => true].`);
  }
  return { checks, before, after, onError };
}
