import { arg, command, extension, hasGuildPermissions, inlineCode } from "edgecog";

const ping = command({
  name: "ping",
  description: "Check that the bot is there.",
  slash: true,
  async run(ctx) {
    await ctx.reply("Pong");
  },
});

const echo = command({
  name: "echo",
  description: "Say something back. It pings nobody.",
  slash: true,
  args: { text: arg.string().rest().describe("What to say") },
  async run(ctx, { text }) {
    await ctx.reply(text);
  },
});

const setPrefix = command({
  name: "set",
  description: "Replace the prefix in this server.",
  args: { prefix: arg.string().describe("The new prefix; put it in quotes to end it with a space") },
  checks: [hasGuildPermissions("ManageGuild")],
  async run(ctx, { prefix }) {
    await ctx.setPrefixes(prefix);
    await ctx.reply(`The prefix is now ${inlineCode(prefix)}. Mentioning me always works too.`);
  },
});

const prefix = command({
  name: "prefix",
  description: "Show the prefix.",
  slash: { fallback: "show" },
  subcommands: [setPrefix],
  async run(ctx) {
    const prefixes = await ctx.prefixes();
    await ctx.reply(
      `The prefix is ${prefixes.map((item) => inlineCode(item)).join(" or ")}. Mentioning me always works too.`,
    );
  },
});

const forgetMe = command({
  name: "forgetme",
  description: "Erase all that I have stored about you, in every server.",
  slash: { ephemeral: true },
  // Erasing visits every guild, so it is limited. The bucket is the guild, because a user's own count would be erased
  // too.
  cooldown: { rate: 3, per: "1h", bucket: "guild" },
  async run(ctx) {
    if (!(await ctx.confirm("Erase your coins, levels, reminders and all else? It cannot be undone."))) return;
    await ctx.bot.erase({ user: ctx.author });
    await ctx.reply("I have forgotten you.");
  },
});

export default extension({
  name: "general",
  description: "The basics.",
  commands: [ping, echo, prefix, forgetMe],
});
