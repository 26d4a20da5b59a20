import { arg, type Context, command, escapeMarkdown, extension, hasGuildPermissions, listen, store } from "edgecog";
import { mayCopyTo } from "./_privacy.ts";
import { postIn } from "./_refusals.ts";

const channelId = store("log.channel", { per: "guild", initial: null as string | null });

const WITHHELD = "(The text is not shown, as its channel is more restricted than this one.)";

/**
 * Posts in the log channel. `quotes` hold the text of messages, and are left out unless all who see the log could read
 * it.
 */
async function note(ctx: Context, news: string, ...quotes: string[]): Promise<void> {
  const id = await channelId.get(ctx);
  if (!id) return;
  const lines = quotes.length === 0 || (await mayCopyTo(ctx, id)) ? quotes : [WITHHELD];
  const message = { content: [news, ...lines].join("\n"), allowed_mentions: { parse: [] }, translate: false };
  await postIn(ctx, id, message, () => channelId.delete(ctx));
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
    { name: "edited", before: true, where: { changed: ["content"], notice: false } },
  ),
  listen(
    "MESSAGE_DELETE",
    async (ctx, _, before) => {
      // A notice, such as an AutoMod alert, carries the name of a member who did not write it.
      if (before && ctx.adopt("message", before).isNotice) return;
      const whose = before ? ` of <@${before.author.id}>` : "";
      await note(ctx, `A message${whose} was deleted in ${ctx.channel}:`, quote(before));
    },
    { name: "deleted", before: true },
  ),
  listen(
    "MESSAGE_DELETE_BULK",
    (ctx, { ids }, before = []) =>
      note(
        ctx,
        `${ids.length} messages were deleted in ${ctx.channel}:`,
        ...before
          .filter((message) => !ctx.adopt("message", message).isNotice)
          .slice(0, 50)
          .map((message) => `<@${message.author.id}>\n${quote(message, 100)}`),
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
  help: "A message's text is noted only if all who see the log can read it, and age-restricted text needs such a log.",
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
