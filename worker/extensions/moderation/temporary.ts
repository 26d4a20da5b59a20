import { type Context, job, listen, orMissing, store } from "edgecog";
import { isAuditReason } from "./hierarchy.ts";

/** The id of the job that will lift each member's ban. */
const pending = store("moderation.tempbans", { per: "member", initial: 0 });

/** The job's data. It is a bare user id if an earlier version of this extension scheduled the job. */
type Term = string | { userId: string; wasByBot: boolean };

/** Whether the user's ban was made by one of the bot's commands, as its reason shows. */
async function isByBot(ctx: Context, userId: string): Promise<boolean> {
  const ban = ctx.guild && (await orMissing(ctx.api.guilds.getMemberBan(ctx.guild.id, userId)));
  return isAuditReason(ban?.reason);
}

export const lift = job("moderation.lift-ban", async (ctx, term: Term) => {
  const { userId, wasByBot } = typeof term === "string" ? { userId: term, wasByBot: false } : term;
  await pending.delete(ctx, userId);
  // The listener below misses a ban that is lifted and made again by hand while the gateway is down.
  if (!ctx.guild || (wasByBot && !(await isByBot(ctx, userId)))) return;
  await orMissing(ctx.guild.unban(userId, { reason: "The temporary ban is over." }));
});

/** Makes the ban end after `duration`, or makes it permanent if there is none. This replaces any earlier term. */
export async function setTerm(ctx: Context, member: { id: string }, duration?: number): Promise<void> {
  const term = duration && { userId: member.id, wasByBot: await isByBot(ctx, member.id) };
  const earlier = await pending.get(ctx, member);
  if (earlier) await lift.cancel(ctx, earlier);
  // The ban must end even if the moderator's data is erased meanwhile.
  const lifting = term && (await lift.schedule(ctx, duration, term, { anonymous: true }));
  if (lifting) await pending.set(ctx, lifting.id, member);
  else if (earlier) await pending.delete(ctx, member);
}

/**
 * Cancels the term when a ban is lifted, or its job would lift the next ban. An unban that arrives late must not cancel
 * a newer term.
 */
export const unbanned = listen(
  "GUILD_BAN_REMOVE",
  async (ctx, { user }) => {
    if ((await pending.get(ctx, user)) && !(await isByBot(ctx, user.id))) await setTerm(ctx, user);
  },
  { name: "unbanned" },
);
