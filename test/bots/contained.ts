import { arg, CommandError, command, createBot, extension, job, listen, paginate, store } from "edgecog";

/** Adding to it stands for new code, which a test cannot give to an object that keeps its sockets. */
const prefix = ["!"];
const tags = store("tags", { per: "bot", initial: "" });
const profiles = store("profiles", { per: "member", initial: { xp: 0 } });
const removals = store("removals", { per: "bot", initial: 0 });
const nudge = job("nudge", async (ctx, user) => ctx.send((await ctx.api.users.createDM(user)).id, "Nudge"));

const handlers = {
  ping: (ctx) => ctx.reply("Pong"),
  deploy: () => prefix.push("?"),
  tag: (ctx) => tags.set(ctx, "Read the rules", "rules"),
  nudge: (ctx) => nudge.schedule(ctx, "1h", ctx.author.id),
  bearer: (ctx) => ctx.api.users.getConnections().catch(({ status }) => ctx.reply(`${status}`)),
  post: (ctx) =>
    ctx.api.channels.createForumThread(ctx.channel.id, { name: "News", message: { content: "@everyone" } }),
  rename: async (ctx) => (await ctx.guild.me()).setNickname("Cog"),
  top: (ctx) => profiles.entries(ctx, { sort: "highest" }),
  pages: (ctx) =>
    paginate(ctx, ["One", "Two"], {
      buttons: [{ label: "Close", run: (click) => click.message.delete().then(() => "stop") }],
    }),
  removals: async (ctx) => ctx.reply(`${await removals.get(ctx)}`),
};

const commands = [
  ...Object.entries(handlers).map(([name, run]) => command({ name, run })),
  command({ name: "invite", args: { code: arg.string() }, run: (ctx, { code }) => ctx.api.invites.get(code) }),
  command({
    name: "eval",
    args: { block: arg.codeBlock() },
    run: async (ctx, { block }) => (await ctx.reply(block.code)).react("👍\uFE0F"),
  }),
  command({ name: "daily", cooldown: { per: "1d" }, run: (ctx) => ctx.reply("Paid") }),
  command({ name: "whoami", slash: "only", run: (ctx) => ctx.reply(`I am ${ctx.botId}`) }),
];

const bot = createBot({
  prefix,
  async onUnknownCommand(ctx, name) {
    if (name === "oops") throw new CommandError(`No ${ctx.prefix}${name}`);
    const text = await tags.get(ctx, name);
    if (text) await ctx.reply(`${ctx.author.username}: ${text}`);
  },
  extensions: [
    extension({
      name: "contained",
      commands,
      tasks: [nudge],
      listeners: [listen("GUILD_DELETE", (ctx) => removals.update(ctx, (n) => n + 1))],
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
