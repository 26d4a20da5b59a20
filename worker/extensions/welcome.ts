import { arg, type Context, command, escapeMarkdown, extension, hasGuildPermissions, listen, store } from "edgecog";
import { postIn } from "./_refusals.ts";

const greeting = store("welcome.greeting", {
  per: "guild",
  initial: null as { channelId: string; text: string } | null,
});

/** The members who have joined, and have yet to accept the server's rules. */
const screened = store("welcome.pending", { per: "member", initial: false });

async function greet(ctx: Context, user: { id: string; username: string; global_name: string | null }): Promise<void> {
  const set = await greeting.get(ctx);
  if (!set) return;
  const content = set.text.replace(/\{(user|name)\}/g, (_, field) =>
    field === "user" ? `<@${user.id}>` : escapeMarkdown(user.global_name ?? user.username),
  );
  await postIn(ctx, set.channelId, { content, allowed_mentions: { users: [user.id] } }, () => greeting.delete(ctx));
}

const joined = listen(
  "GUILD_MEMBER_ADD",
  (ctx, { user, pending }) => (pending ? screened.set(ctx, true, user) : greet(ctx, user)),
  { filter: ({ user }) => !user.bot },
);

const passed = listen(
  "GUILD_MEMBER_UPDATE",
  async (ctx, { user }) => {
    if (!(await screened.get(ctx, user))) return;
    await screened.delete(ctx, user);
    await greet(ctx, user);
  },
  { filter: ({ pending }) => !pending },
);

const off = command({
  name: "off",
  description: "Stop greeting new members.",
  async run(ctx) {
    await greeting.delete(ctx);
    await ctx.reply("New members are no longer greeted.");
  },
});

const welcome = command({
  name: "welcome",
  description: "Greet new members.",
  help: "In the text, {user} mentions the member and {name} is their name.",
  examples: ["#general Hello, {user}!"],
  slash: { fallback: "set", permissions: ["ManageGuild"] },
  checks: [hasGuildPermissions("ManageGuild")],
  subcommands: [off],
  args: {
    channel: arg.textChannel().describe("Where"),
    text: arg.string({ max: 1000 }).rest().describe("What to say"),
  },
  async run(ctx, { channel, text }) {
    await greeting.set(ctx, { channelId: channel.id, text });
    await ctx.reply(`New members will be greeted in ${channel.mention}.`);
  },
});

export default extension({
  name: "welcome",
  description: "Greet new members.",
  commands: [welcome],
  listeners: [joined, passed],
});
