import type { Trace } from "../context/index.ts";
import { type CommandError, DisabledCommandError } from "../errors/index.ts";
import { refusalOf } from "./checks/check.ts";
import type { CommandContext } from "./context.ts";
import type { CommandNode } from "./tree.ts";

export function isOpenToAll({ path, levels }: CommandNode): boolean {
  return path.every(({ definition }) => definition.enabled === true) && levels.every(({ checks }) => !checks?.length);
}

/** Why the caller may not run the command, if there is a reason: it is off, or a check refuses. */
export async function findRefusal(
  { path, levels }: CommandNode,
  ctx: CommandContext,
  trace?: Trace,
): Promise<CommandError | undefined> {
  for (const { enabled } of path.map(({ definition }) => definition)) {
    if (enabled === false || (enabled !== true && (await refusalOf(enabled, ctx)))) return new DisabledCommandError();
  }
  for (const check of levels.flatMap(({ checks }) => checks ?? [])) {
    const refusal = await refusalOf(check, ctx);
    trace?.note({ is: "check", check, refusal });
    if (refusal) return refusal;
  }
  return undefined;
}
