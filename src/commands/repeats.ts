import { hostOf } from "../context/index.ts";
import type { CommandContext } from "./context.ts";

/** The messages that were answered with each refusal. To forget one costs a reply, and to store it would cost a row. */
const told = new Map<string, { answered: (string | undefined)[]; until: number }>();

/** Counts a refusal, and says whether this user has heard it here `times` already, within so many milliseconds. */
export function hasBeenTold(ctx: CommandContext, what: string, times: number, within: number): boolean {
  const key = `${ctx.channel.id} ${ctx.author.id} ${what}`;
  const now = hostOf(ctx).link.now();
  const earlier = told.get(key);
  const { answered, until } = earlier && earlier.until > now ? earlier : { answered: [], until: now + within };
  // A replay gets the answer that the first pass got.
  if (answered.includes(ctx.message?.id)) return false;
  if (answered.length >= times) return true;
  if (told.size >= 1000) told.clear();
  told.set(key, { answered: [...answered, ctx.message?.id], until });
  return false;
}
