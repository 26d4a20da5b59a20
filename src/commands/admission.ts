import type { Trace } from "../context/index.ts";
import { type CommandError, DisabledCommandError, GuildOnlyError } from "../errors/index.ts";
import { refusalOf } from "./checks/check.ts";
import type { CommandContext } from "./context.ts";
import type { CommandNode } from "./tree.ts";

/** Whether the command is called outside a guild, although its `slash.contexts` or a parent's allow only guilds. */
function isOutsideItsGuilds({ path }: CommandNode, ctx: CommandContext): boolean {
  const isGuildOnly = ({ definition: { slash } }: CommandNode): boolean =>
    slash !== false && Boolean(slash?.contexts?.every((context) => context === "guild"));
  return !ctx.guild && path.some(isGuildOnly);
}

/** Whether `findRefusal` is sure to find nothing for this call, so that the pipeline can skip it. */
export function needsNoAdmission(node: CommandNode, ctx: CommandContext): boolean {
  const isEnabled = node.path.every(({ definition }) => definition.enabled === true);
  return isEnabled && node.levels.every(({ checks }) => !checks?.length) && !isOutsideItsGuilds(node, ctx);
}

/**
 * Returns the error that refuses this call, if the command is disabled, its `slash.contexts` rule out a call outside a
 * guild, or a check fails.
 */
export async function findRefusal(
  node: CommandNode,
  ctx: CommandContext,
  trace?: Trace,
): Promise<CommandError | undefined> {
  for (const { enabled } of node.path.map(({ definition }) => definition)) {
    if (enabled === false || (enabled !== true && (await refusalOf(enabled, ctx)))) return new DisabledCommandError();
  }
  if (isOutsideItsGuilds(node, ctx)) return new GuildOnlyError();
  for (const check of node.levels.flatMap(({ checks }) => checks ?? [])) {
    const refusal = await refusalOf(check, ctx);
    trace?.note({ is: "check", check, refusal });
    if (refusal) return refusal;
  }
  return undefined;
}
