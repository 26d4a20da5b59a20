import { distance } from "fastest-levenshtein";
import { innerOf } from "../context/index.ts";
import { inlineCode, list, phrase } from "../text/index.ts";
import type { CommandContext } from "./context.ts";
import type { CommandInfo } from "./tree.ts";

const MAX_SUGGESTIONS = 3;

/**
 * Returns up to three commands that `typed` may be a typo for, the most similar first. Hidden commands are left out.
 */
export function nearCommands<Info extends CommandInfo>(commands: readonly Info[], typed: string): Info[] {
  const word = typed.toLowerCase();
  if (word.length < 2 || word.length > 100) return [];
  const allowed = word.length < 4 ? 1 : 2;
  return commands
    .filter(({ hidden }) => !hidden)
    .map((command) => {
      // Aliases of one or two letters are left out, because every short word is close to them.
      const names = [command.fullName, command.name, ...command.aliases.filter((alias) => alias.length > 2)];
      return { command, away: Math.min(...names.map((name) => distance(word, name.toLowerCase()))) };
    })
    .filter(({ away }) => away <= allowed)
    .sort((a, b) => a.away - b.away)
    .slice(0, MAX_SUGGESTIONS)
    .map(({ command }) => command);
}

/** Suggests the commands in `near` that the author may run. If there are none, it sends nothing. */
export async function suggest(ctx: CommandContext, near: readonly CommandInfo[]): Promise<void> {
  const names: string[] = [];
  for (const command of near)
    if (await ctx.canRun(command))
      names.push(inlineCode((command.slash === "only" ? "/" : ctx.prefix) + command.fullName));
  if (names.length === 0) return;
  const say = await innerOf(ctx).say();
  await ctx.reply(say(phrase("suggestion", { commands: list("or", names) })));
}
