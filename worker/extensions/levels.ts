import {
  arg,
  command,
  escapeMarkdown,
  extension,
  guildOnly,
  hasGuildPermissions,
  listen,
  paginate,
  store,
} from "edgecog";
import { orRefused } from "./_refusals.ts";
import { givableRole } from "./_roles.ts";

const XP = 10;
const xp = store("levels.xp", { per: "member", initial: 0 });
/** The role for each level. */
const rewards = store("levels.rewards", { per: "guild", initial: {} as Record<number, string> });

/** Level 1 takes 20 XP, level 2 takes 80, and so on. */
const levelOf = (points: number): number => Math.floor(Math.sqrt(points / 20));

const earn = listen(
  "MESSAGE_CREATE",
  async (ctx, { member }) => {
    const points = await xp.update(ctx, (n) => n + XP);
    const level = levelOf(points);
    if (level === levelOf(points - XP)) return;
    // A reward can be set after a member has passed its level, so each level also gives the earlier levels' roles.
    const earned = Object.entries(await rewards.get(ctx)).flatMap(([from, role]) =>
      Number(from) <= level ? role : [],
    );
    for (const role of new Set(earned))
      if (ctx.member && !member?.roles.includes(role))
        await orRefused(`give the role ${role}`, ctx.member.addRole(role));
    await orRefused(
      `post in the channel ${ctx.channel.id}`,
      ctx.send(`${ctx.user.mention} has reached level ${level}.`),
    );
  },
  {
    name: "earn",
    where: { notice: false },
    cooldown: { per: "1m", bucket: "member" },
    content: false,
    permissions: ["ManageRoles"],
  },
);

const rank = command({
  name: "rank",
  description: "Show a member's level and place.",
  slash: true,
  checks: [guildOnly()],
  args: { member: arg.member().optional().describe("Whose, if not yours") },
  strict: true,
  async run(ctx, { member = ctx.member }) {
    const [points, place] = [await xp.get(ctx, member), await xp.rank(ctx, member)];
    const name = escapeMarkdown(member.displayName);
    await ctx.reply(
      place ? `${name} is at level ${levelOf(points)} with ${points} XP, in place ${place}.` : `${name} has no XP yet.`,
    );
  },
});

const reward = command({
  name: "reward",
  description: "Give a role to those who reach a level. Without a role, give none.",
  checks: [hasGuildPermissions("ManageRoles")],
  args: { level: arg.integer({ min: 1, max: 1000 }).describe("Which level"), role: givableRole.optional() },
  strict: true,
  async run(ctx, { level, role }) {
    await rewards.update(ctx, ({ [level]: _, ...others }) => (role ? { ...others, [level]: role.id } : others));
    await ctx.reply(`Level ${level} now brings ${role?.mention ?? "no role"}.`);
  },
});

const levels = command({
  name: "levels",
  description: "Show the leaderboard of XP.",
  slash: { fallback: "top" },
  subcommands: [reward],
  async run(ctx) {
    const top = await xp.entries(ctx, { sort: "highest", limit: 100 });
    const lines = top.map(([id, points], index) => `${index + 1}. <@${id}>: level ${levelOf(points)}, ${points} XP`);
    await paginate(ctx, lines.join("\n") || "Nobody has XP yet.");
  },
});

export default extension({
  name: "levels",
  description: "Earn XP by chatting, once a minute.",
  enabled: false,
  commands: [rank, levels],
  listeners: [earn],
});
