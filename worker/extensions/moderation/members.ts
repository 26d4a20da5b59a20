import { arg, botHasGuildPermissions, command, hasGuildPermissions } from "edgecog";
import { actOnEach, auditReason } from "./hierarchy.ts";

const MAX_TIMEOUT = 28 * 86_400_000;

const members = arg
  .member()
  .greedy()
  .refine((list) => list.length <= 20, "name 20 members at most.");
const reason = arg.string().rest().optional().describe("Why, for the audit log");

export const ban = command({
  name: "ban",
  aliases: ["b"],
  description: "Ban members.",
  slash: { permissions: ["BanMembers"] },
  examples: ["@ada @sam 1 spam"],
  args: {
    members: members.describe("Who to ban"),
    days: arg.integer({ min: 0, max: 7 }).optional(0).describe("Days of their messages to delete"),
    reason,
  },
  checks: [hasGuildPermissions("BanMembers"), botHasGuildPermissions("BanMembers")],
  run: (ctx, { members, days, reason }) =>
    actOnEach(ctx, members, "Banned", (member) => member.ban({ days, reason: auditReason(ctx, reason) })),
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
