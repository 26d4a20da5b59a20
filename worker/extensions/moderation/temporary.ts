import { type GuildContext, job, store } from "edgecog";

/** The job that is to lift each member's ban. */
const pending = store("moderation.tempbans", { per: "member", initial: 0 });

export const lift = job("moderation.lift-ban", async (ctx, userId: string) => {
  await pending.delete(ctx, userId);
  await ctx.guild?.unban(userId, { reason: "The temporary ban is over." }).catch((error: { status?: number }) => {
    // Someone has lifted it by hand.
    if (error.status !== 404) throw error;
  });
});

/** Makes the ban last for `duration`, or without one for good, whatever an earlier ban's term was. */
export async function setTerm(ctx: GuildContext, member: { id: string }, duration?: number): Promise<void> {
  const earlier = await pending.get(ctx, member);
  if (earlier) await lift.cancel(ctx, earlier);
  // The ban must end even if the moderator's data is erased meanwhile.
  const lifting = duration && (await lift.schedule(ctx, duration, member.id, { anonymous: true }));
  if (lifting) await pending.set(ctx, lifting.id, member);
  else if (earlier) await pending.delete(ctx, member);
}
