import { arg, botHasGuildPermissions, type CommandContext, command, hasGuildPermissions } from "edgecog";
import { actOnEach, auditReason } from "./hierarchy.ts";
import { setTerm } from "./temporary.ts";

const MAX_TIMEOUT = 28 * 86_400_000;

const FEW = "name 20 members at most.";
const MENTIONED = "mention each member after the first. If the reason starts with a name, put it in quotes.";
const areFew = (list: unknown[]): boolean => list.length <= 20;
// Every member after the first must be mentioned. Otherwise the reason "sam was insulted" would name a second member.
const areMentioned = (list: { id: string }[], { message }: CommandContext): boolean =>
  !message || list.slice(1).every(({ id }) => message.content.includes(id));

const members = arg.member().greedy().refine(areFew, FEW).refine(areMentioned, MENTIONED);
/** Someone who has left, or was never here, can be banned too. */
const anyone = arg.union(arg.member(), arg.user()).greedy().refine(areFew, FEW).refine(areMentioned, MENTIONED);

// A mention, number or duration that the earlier arguments could not take is a mistake, and must not pass for a reason.
const reason = arg
  .string()
  .rest()
  .refine(
    (text, { message }) => !message || !/^(<@!?\d+>|\d+(\s|$))/.test(text),
    "it starts with someone who is not in this server, or with a number that fits nowhere. Take that out, or put the reason in quotes.",
  )
  .refine(
    (text, { message }) => !message || !/^(for )?\d+(\.\d+)?(mo|[smhdwy])([\d\s]|$)/i.test(text),
    "it starts with a length of time that fits nowhere. For a ban that ends, use tempban. Or put the reason in quotes.",
  )
  .default(() => undefined)
  .describe("Why, for the audit log");

export const ban = command({
  name: "ban",
  aliases: ["b"],
  description: "Ban members.",
  slash: { permissions: ["BanMembers"] },
  examples: ["@ada @sam 1 spam"],
  args: {
    members: anyone.describe("Who to ban"),
    days: arg.integer({ min: 0, max: 7 }).optional(0).describe("Days of their messages to delete"),
    reason,
  },
  checks: [hasGuildPermissions("BanMembers"), botHasGuildPermissions("BanMembers")],
  run: (ctx, { members, days, reason }) =>
    actOnEach(ctx, members, "Banned", async (member) => {
      await ctx.guild.ban(member, { days, reason: auditReason(ctx, reason) });
      await setTerm(ctx, member);
    }),
});

export const tempban = command({
  name: "tempban",
  description: "Ban members for a while.",
  slash: { permissions: ["BanMembers"] },
  examples: ["@ada 3d spam"],
  args: {
    members: anyone.describe("Who to ban"),
    duration: arg.duration().describe("For how long"),
    reason,
  },
  checks: [hasGuildPermissions("BanMembers"), botHasGuildPermissions("BanMembers")],
  run: (ctx, { members, duration, reason }) =>
    actOnEach(ctx, members, "Banned", async (member) => {
      await ctx.guild.ban(member, { reason: auditReason(ctx, reason) });
      await setTerm(ctx, member, duration);
    }),
});

export const kick = command({
  name: "kick",
  description: "Remove members. They can come back.",
  slash: { permissions: ["KickMembers"] },
  args: { members: members.describe("Who to kick"), reason },
  checks: [hasGuildPermissions("KickMembers"), botHasGuildPermissions("KickMembers")],
  run: (ctx, { members, reason }) =>
    actOnEach(ctx, members, "Kicked", (member) => member.kick({ reason: auditReason(ctx, reason) })),
});

export const timeout = command({
  name: "timeout",
  aliases: ["mute"],
  description: "Keep members from speaking for a while.",
  slash: { permissions: ["ModerateMembers"] },
  examples: ["@ada 10m cool down", "@ada off"],
  args: {
    members: members.describe("Who to time out"),
    duration: arg
      .union(arg.duration(), arg.literal("off"))
      .refine((value) => value === "off" || value <= MAX_TIMEOUT, "Discord allows 28 days at most.")
      .describe("For how long, or off"),
    reason,
  },
  checks: [hasGuildPermissions("ModerateMembers"), botHasGuildPermissions("ModerateMembers")],
  run: (ctx, { members, duration, reason }) =>
    actOnEach(ctx, members, duration === "off" ? "Released" : "Timed out", (member) =>
      member.timeout(duration === "off" ? null : duration, { reason: auditReason(ctx, reason) }),
    ),
});
