import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, hasGuildPermissions, listen, store } from "edgecog";

const notes = store("notes", { per: "guild", initial: [] });
const note = (ctx, text) => notes.update(ctx, (all) => [...all, text]);

const commands = [
  command({ name: "echo", args: { text: arg.string().rest() }, run: (ctx, { text }) => ctx.send(text) }),
  command({ name: "ping", slash: "only", run: (ctx) => ctx.reply("Pong") }),
  command({ name: "who", checks: [hasGuildPermissions("BanMembers")], run: (ctx) => ctx.send(ctx.member.displayName) }),
  command({
    name: "vote",
    async run(ctx) {
      await ctx.send("React!");
      await ctx.waitFor("reaction", { timeout: "1h" });
    },
  }),
  command({ name: "on", args: { name: arg.string() }, run: (ctx, { name }) => ctx.bot.enable(name) }),
  command({
    name: "ask",
    async run(ctx) {
      await ctx.send("Name?");
      const answer = await ctx.waitFor("message", { timeout: "1h" });
      await ctx.send(answer ? `Hello, ${answer.content}` : "Too slow");
    },
  }),
];

const scribe = extension({
  name: "scribe",
  enabled: env.SCRIBE === "on",
  listeners: [
    listen("MESSAGE_CREATE", (ctx, { content }) => note(ctx, content), {
      name: "scribe",
      content: env.CONTENT !== "off",
      bots: env.BOTS === "on",
      where: env.CHANNEL ? { channels: [env.CHANNEL] } : true,
    }),
    listen("MESSAGE_DELETE", (ctx) => note(ctx, "deleted")),
  ],
});

const changes = listen(["GUILD_ROLE_UPDATE", "CHANNEL_UPDATE"], (ctx) => note(ctx, ctx.event), { before: true });
const memory = extension({ name: "memory", enabled: env.BEFORE === "on", listeners: [changes] });

const bot = createBot({
  prefix: env.CONTENT === "off" ? [] : "!",
  extensions: [extension({ name: "missed", commands: env.COMMANDS === "off" ? [] : commands }), scribe, memory],
});

export const Scope = bot.Scope;
export default bot.worker;
