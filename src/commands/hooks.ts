import { DefinitionError } from "../errors/index.ts";
import { type Check, isCheck } from "./checks/check.ts";
import type { CommandContext } from "./context.ts";

/** The checks and hooks that the bot, an extension or a command puts around all the commands within it. */
export interface Hooks<Ctx = CommandContext> {
  /** Conditions that must all pass before a command runs. They run in order. */
  checks?: readonly Check[];
  /** Runs before a command's handler, once the checks have passed and the arguments have been read. */
  before?(ctx: Ctx): unknown;
  /**
   * Runs after a command's handler, even if the handler threw. `outcome` says whether the handler or a more specific
   * hook threw, and holds the error. `after` does not run if the call was refused before the hooks began, or if the
   * `before` beside it or a less specific `before` threw.
   */
  after?(ctx: Ctx, outcome: { failed: boolean; error?: unknown }): unknown;
  /**
   * Handles a command's error or refusal, in place of the bot's default answer. The most specific `onError` gets the
   * error first. Throw the error again to pass it on to the next.
   */
  onError?(ctx: CommandContext, error: unknown): unknown;
}

/** Events about commands. Their listeners run as part of the command's own run. */
export interface CommandEvents {
  /** A command was called. This fires before the command's checks, which do not wait for the listeners. */
  COMMAND_START: Record<never, never>;
  /** A command has ended without an error. */
  COMMAND_COMPLETE: { args: Record<string, unknown> };
  /** A command has failed or was refused. This fires whether or not an `onError` handles the error. */
  COMMAND_ERROR: { error: unknown };
}

export const COMMAND_EVENTS: readonly string[] = ["COMMAND_START", "COMMAND_COMPLETE", "COMMAND_ERROR"];

export function readHooks({ checks = [], before, after, onError }: Hooks, owner: string): Hooks {
  if (!Array.isArray(checks) || !checks.every(isCheck)) {
    throw new DefinitionError(`The checks of ${owner} must be a list of checks, such as [guildOnly(), (ctx) => true].`);
  }
  return { checks, before, after, onError };
}
