import { arg, CommandError, command, hasGuildPermissions, relativeTime } from "edgecog";
import { mustOutrank, nameOf } from "./hierarchy.ts";

const SHOWN = 10;

export const migrations = [
  `CREATE TABLE warnings (user_id TEXT NOT NULL, moderator_id TEXT NOT NULL, reason TEXT NOT NULL, at INTEGER NOT NULL);
   CREATE INDEX warnings_by_user ON warnings (user_id)`,
];

export const warn = command({
  name: "warn",
  description: "Warn a member, and keep a record of it.",
  slash: { permissions: ["ModerateMembers"] },
  args: {
    member: arg.member().describe("Who to warn"),
    reason: arg.string({ max: 500 }).rest().default("no reason given").describe("Why"),
  },
  checks: [hasGuildPermissions("ModerateMembers")],
  async run(ctx, { member, reason }) {
    await mustOutrank(ctx, member).catch((error: unknown) => {
      throw error instanceof CommandError
        ? new CommandError(`Not warned: ${nameOf(member)} (${error.message}).`)
        : error;
    });
    await ctx.sql`INSERT INTO warnings VALUES (${member.id}, ${ctx.author.id}, ${reason}, ${ctx.now()})`;
    await ctx.reply(`Warned ${member.mention}: ${reason}`);
  },
});

export const warnings = command({
  name: "warnings",
  description: "List a member's warnings.",
  slash: { permissions: ["ModerateMembers"], ephemeral: true },
  args: { member: arg.union(arg.member(), arg.user()).describe("Whose warnings, even if they have left") },
  checks: [hasGuildPermissions("ModerateMembers")],
  async run(ctx, { member }) {
    const rows = await ctx.sql<{ moderator_id: string; reason: string; at: number; total: number }>`
      SELECT *, count(*) OVER () AS total FROM warnings WHERE user_id = ${member.id} ORDER BY rowid DESC LIMIT ${SHOWN}`;
    const total = rows[0]?.total ?? 0;
    const heading = `${nameOf(member)} has ${total} warning${total === 1 ? "" : "s"}.${total > SHOWN ? ` The latest ${SHOWN}:` : ""}`;
    await ctx.reply(
      [heading, ...rows.map((row) => `- ${relativeTime(row.at)}, by <@${row.moderator_id}>: ${row.reason}`)].join("\n"),
    );
  },
});
