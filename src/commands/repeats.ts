import { hostOf } from "../context/index.ts";
import type { CommandContext } from "./context.ts";

/**
 * For each channel, user and refusal, the ids of the messages that were answered with that refusal, and when their
 * count starts afresh. This is kept only in memory: forgetting an entry costs an extra reply, while storing it would
 * cost a written row.
 */
const told = new Map<string, { answered: (string | undefined)[]; until: number }>();

/**
 * Returns true if this user has already had the refusal `what` in this channel `times` times, so that the bot should
 * stay silent. Otherwise it counts this refusal. The count starts afresh `within` milliseconds after the first.
 */
export function hasBeenTold(ctx: CommandContext, what: string, times: number, within: number): boolean {
  const key = `${ctx.channel.id} ${ctx.author.id} ${what}`;
  const now = hostOf(ctx).link.now();
  const earlier = told.get(key);
  const { answered, until } = earlier && earlier.until > now ? earlier : { answered: [], until: now + within };
  // A message that is counted already is being replayed, and must be answered as it was on the first pass.
  if (answered.includes(ctx.message?.id)) return false;
  if (answered.length >= times) return true;
  if (told.size >= 1000) told.clear();
  told.set(key, { answered: [...answered, ctx.message?.id], until });
  return false;
}
