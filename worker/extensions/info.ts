import { arg, command, escapeMarkdown, extension, guildOnly, relativeTime, userCommand } from "edgecog";

const CATEGORY = 4;
/** The number of role mentions that fit in an embed's field. */
const MAX_ROLES = 40;

const field = (name: string, value: string | number): { name: string; value: string; inline: boolean } => ({
  name,
  value: String(value),
  inline: true,
});

const userinfo = command({
  name: "userinfo",
  aliases: ["whois"],
  description: "Show who someone is.",
  slash: true,
  args: {
    user: arg
      .user()
      .rest()
      .default((ctx) => ctx.author)
      .describe("Who; by default, you"),
  },
  async run(ctx, { user }) {
    const member = user.id === ctx.author.id ? ctx.member : await ctx.guild?.member(user);
    const fields = [
      field("User name", escapeMarkdown(user.username)),
      field("Id", user.id),
      field("Created", relativeTime(user.createdAt.getTime())),
    ];
    if (member?.raw.joined_at) fields.push(field("Joined", relativeTime(Date.parse(member.raw.joined_at))));
    const roles = member?.raw.roles.map((id) => `<@&${id}>`) ?? [];
    if (roles.length > 0) fields.push(field(`Roles (${roles.length})`, roles.slice(0, MAX_ROLES).join(" ")));
    await ctx.reply({
      embeds: [{ title: escapeMarkdown((member ?? user).displayName), thumbnail: { url: user.avatarUrl }, fields }],
    });
  },
});

const whois = userCommand({
  name: "Who is this?",
  ephemeral: true,
  run: (ctx, user) => ctx.invoke(userinfo, { user }),
});

const serverinfo = command({
  name: "serverinfo",
  description: "Show this server's figures.",
  slash: true,
  checks: [guildOnly()],
  async run(ctx) {
    const [guild, channels] = await Promise.all([ctx.guild.fetch(), ctx.guild.channels()]);
    const fields = [
      field("Owner", `<@${guild.ownerId}>`),
      field("Created", relativeTime(guild.createdAt.getTime())),
      field("Members", `about ${guild.raw.approximate_member_count}`),
      field("Channels", channels.filter(({ type }) => type !== CATEGORY).length),
      field("Roles", guild.raw.roles.length - 1),
    ];
    await ctx.reply({ embeds: [{ title: escapeMarkdown(guild.name), fields, footer: { text: `Id ${guild.id}` } }] });
  },
});

export default extension({
  name: "info",
  description: "Look things up.",
  commands: [userinfo, whois, serverinfo],
});
