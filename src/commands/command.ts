import { type Args, type ArgValues, type Param, toParams } from "../arguments/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, checkName } from "../values/index.ts";
import type { CommandContext } from "./context.ts";

export interface CommandOptions<A extends Args> {
  name: string;
  aliases?: readonly string[];
  description?: string;
  args?: A;
  subcommands?: readonly Command[];
  run?(ctx: CommandContext, args: ArgValues<A>): unknown;
}

/** A command, as `command` made it. */
export interface Command {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly description: string;
  readonly params: readonly Param[];
  readonly subcommands: readonly Command[];
  readonly run?: (ctx: CommandContext, args: never) => unknown;
}

/** Defines a command. The types of its handler's arguments are inferred from `args`. */
export function command<A extends Args = Record<never, never>>(options: CommandOptions<A>): Command {
  const { name, aliases = [], description = "", args = {}, subcommands = [], run } = options;
  for (const word of [name, ...aliases]) checkName(word, "A command");
  if (run !== undefined) checkFunction(run, `The run of "${name}"`);
  else if (subcommands.length === 0) throw new DefinitionError(`"${name}" does nothing. Give it a run function.`);
  return { name, aliases, description, params: toParams(name, args), subcommands, run };
}
