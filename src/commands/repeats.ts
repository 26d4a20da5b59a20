import { hostOf } from "../context/index.ts";
import type { CommandContext } from "./context.ts";

/**
 * For each refusal, the ids of the messages that were answered with it. This is kept only in memory: forgetting an
 * entry costs one extra reply, while storing it would cost a written row.
 */
const told = new Map<string, { answered: (string | undefined)[]; until: number }>();

/**
 * Counts a refusal, and returns whether this user has already had it `times` times in this channel within `within`
 * milliseconds.
 */
export function hasBeenTold(ctx: CommandContext, what: string, times: number, within: number): boolean {
  const key = `${ctx.channel.id} ${ctx.author.id} ${what}`;
  const now = hostOf(ctx).link.now();
  const earlier = told.get(key);
  const { answered, until } = earlier && earlier.until > now ? earlier : { answered: [], until: now + within };
  // A replay must get the same result as the first pass.
  if (answered.includes(ctx.message?.id)) return false;
  if (answered.length >= times) return true;
  if (told.size >= 1000) told.clear();
  told.set(key, { answered: [...answered, ctx.message?.id], until });
  return false;
}
