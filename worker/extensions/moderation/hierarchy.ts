import { CommandError, escapeMarkdown, type GuildContext, Member, type User } from "edgecog";

export const nameOf = (target: Member | User): string => escapeMarkdown(target.displayName);

/** The audit log shows the bot as the actor, so the reason names the moderator. */
export function auditReason(ctx: GuildContext, reason: string | undefined): string {
  return `${ctx.author.username} (${ctx.author.id}): ${reason ?? "no reason given"}`;
}

export const isAuditReason = (reason: string | null | undefined): boolean => /^.+ \(\d+\): /.test(reason ?? "");

/** Discord checks only the bot's rank. Without this, a moderator could use the bot against someone above them. */
export async function mustOutrank(ctx: GuildContext, target: Member | User): Promise<void> {
  if (target.id === ctx.author.id) throw new CommandError("that is you");
  if (target.id === ctx.botId) throw new CommandError("that is me");
  if (target instanceof Member && !(await ctx.member.outranks(target)))
    throw new CommandError("they do not rank below you");
}

/** Acts on each member that both the moderator and the bot outrank, and replies with what succeeded and what failed. */
export async function actOnEach<Target extends Member | User>(
  ctx: GuildContext,
  members: Target[],
  done: string,
  act: (member: Target) => Promise<void>,
): Promise<void> {
  const me = await ctx.guild.me();
  const succeeded: string[] = [];
  const failed: string[] = [];
  for (const member of new Map(members.map((item) => [item.id, item])).values()) {
    try {
      await mustOutrank(ctx, member);
      if (member instanceof Member && !(await me.outranks(member))) throw new CommandError("they do not rank below me");
      await act(member);
      succeeded.push(nameOf(member));
    } catch (error) {
      failed.push(`Not ${done.toLowerCase()}: ${nameOf(member)} (${whyNot(error)}).`);
    }
  }
  await ctx.reply([succeeded.length > 0 ? `${done} ${succeeded.join(", ")}.` : [], failed].flat().join("\n"));
}

export function whyNot(error: unknown): string {
  if (error instanceof CommandError) return error.message;
  const { status } = error as { status?: number };
  if (status === 403) return "Discord does not allow it";
  if (status === 404) return "no longer there";
  console.error(error);
  return "something went wrong, and it may have happened all the same";
}
