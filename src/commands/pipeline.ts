import { parseArguments } from "../arguments/index.ts";
import { hostOf } from "../context/index.ts";
import { ArgumentError, CommandError } from "../errors/index.ts";
import { inlineCode, phrase, render } from "../text/index.ts";
import type { CommandContext } from "./context.ts";
import type { CommandNode } from "./tree.ts";

/** Runs a command to its end, and tells the user if it fails. */
export async function runCommand(node: CommandNode, ctx: CommandContext, text: string): Promise<void> {
  try {
    const args = await parseArguments(node.command.params, text, ctx);
    await node.command.run?.(ctx, args as never);
  } catch (error) {
    const host = hostOf(ctx);
    host.recover();
    if (!(error instanceof CommandError)) host.report(error, { command: node.fullName });
    const problem = error instanceof CommandError ? error.phrase : phrase("error.internal");
    const usage = inlineCode(ctx.prefix + node.usage, 400);
    await ctx.reply(render(error instanceof ArgumentError ? phrase("error.usage", { problem, usage }) : problem));
  }
}
