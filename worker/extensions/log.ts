import { arg, type Context, command, escapeMarkdown, extension, hasGuildPermissions, listen, store } from "edgecog";

const channelId = store("log.channel", { per: "guild", initial: null as string | null });

async function note(ctx: Context, ...lines: string[]): Promise<void> {
  const id = await channelId.get(ctx);
  if (id) await ctx.send(id, { content: lines.join("\n"), allowed_mentions: { parse: [] }, translate: false });
}

function quote(message: { content: string } | undefined, max = 1500): string {
  const text = message && escapeMarkdown([...message.content].slice(0, max).join(""));
  return text === undefined ? "(I never saw it)" : (text || "(no text)").replace(/^/gm, "> ");
}

const roles = (ids: string[]): string => ids.map((id) => `<@&${id}>`).join(" ");

const listeners = [
  listen(
    "MESSAGE_UPDATE",
    (ctx, now, before) => note(ctx, `${ctx.user} edited ${ctx.message.url} from`, quote(before), "to", quote(now)),
    { name: "edited", before: true, where: { changed: ["content"] } },
  ),
  listen(
    "MESSAGE_DELETE",
    (ctx, _, before) =>
      note(ctx, `A message${before ? ` of <@${before.author.id}>` : ""} was deleted in ${ctx.channel}:`, quote(before)),
    { name: "deleted", before: true },
  ),
  listen(
    "MESSAGE_DELETE_BULK",
    (ctx, { ids }, before = []) =>
      note(
        ctx,
        `${ids.length} messages were deleted in ${ctx.channel}:`,
        ...before.slice(0, 50).map((message) => `<@${message.author.id}>\n${quote(message, 100)}`),
      ),
    { name: "purged", before: true },
  ),
  listen("GUILD_MEMBER_ADD", (ctx) => note(ctx, `${ctx.user} (${escapeMarkdown(ctx.user.username)}) joined.`), {
    name: "joined",
  }),
  listen(
    "GUILD_MEMBER_REMOVE",
    (ctx, _, before) =>
      note(ctx, `${ctx.user} (${escapeMarkdown(ctx.user.username)}) left. ${roles(before?.roles ?? [])}`),
    { name: "left", before: true },
  ),
  listen(
    "GUILD_MEMBER_UPDATE",
    async (ctx, now, before) => {
      if (!before) return;
      const [was, is] = [before, now].map(({ nick }) => escapeMarkdown(nick ?? "none"));
      const given = roles(now.roles.filter((id) => !before.roles.includes(id)));
      const taken = roles(before.roles.filter((id) => !now.roles.includes(id)));
      const changes = [was !== is && `nickname ${was} → ${is}`, given && `given ${given}`, taken && `lost ${taken}`];
      await note(ctx, `${ctx.user}: ${changes.filter(Boolean).join("; ")}`);
    },
    { name: "changed", before: true, where: { changed: ["nick", "roles"] } },
  ),
];

const log = command({
  name: "log",
  description: "Choose where edits, deletes and changes of members are noted.",
  slash: { permissions: ["ManageGuild"] },
  checks: [hasGuildPermissions("ManageGuild")],
  args: { channel: arg.textChannel().describe("Where") },
  async run(ctx, { channel }) {
    await channelId.set(ctx, channel.id);
    await ctx.reply(`The log is now kept in ${channel.mention}.`);
  },
});

export default extension({
  name: "log",
  description: "Keep a log of messages and members.",
  enabled: false,
  commands: [log],
  listeners,
});
