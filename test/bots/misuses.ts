// Mistakes that the types cannot refuse without breaking a working program, and what the types promise of `ctx`.
import { button, command, component, createBot, extension, listen, loop, rows, store } from "edgecog";

const motto = store("motto", { per: "guild", initial: "none" });
const zone = store("zone", { per: "user", initial: "UTC" });
const greeting = loop({ name: "greeting", every: "1h", autoStart: false, run: (ctx) => ctx.reply("Hello") });
const who = component("who", (ctx) => ctx.reply(`Clicked by ${ctx.user.username}`));

const handlers = {
  "by-user": (ctx) => motto.set(ctx, "x", ctx.author),
  "by-member": (ctx) => motto.get(ctx, ctx.member),
  "by-user-id": (ctx) => motto.get(ctx, ctx.author.id),
  "by-channel": (ctx) => motto.get(ctx, ctx.channel),
  "by-guild": (ctx) => zone.get(ctx, ctx.guild),
  "by-guild-id": (ctx) => zone.get(ctx, ctx.guild.id),
  "right-keys": async (ctx) => ctx.reply(`${await motto.get(ctx, ctx.guild)} ${await zone.get(ctx, ctx.member)}`),
  response: (ctx) => ctx.once("page", () => fetch(ctx.env.OUTSIDE)),
  loop: (ctx) => greeting.start(ctx),
  who: (ctx) => ctx.reply({ content: ctx.user.username, components: rows(button({ id: who.id(), label: "Who" })) }),
};

const guildName = command({ name: "name", run: async (ctx) => ctx.reply((await ctx.guild.fetch()).name) });
const server = command({ name: "server", slash: { contexts: ["guild"] }, subcommands: [guildName] });

const listeners = [
  listen("MESSAGE_UPDATE", (ctx, _, before) => ctx.send(`It was: ${before?.content}`), {
    where: { words: ["edited"] },
  }),
  listen("MESSAGE_UPDATE", (ctx, _, before) => ctx.send(`${before}`), { where: { words: ["shared"] }, before: false }),
  listen("MESSAGE_CREATE", (ctx) => ctx.stopCommand(), { where: { words: ["stop"] } }),
];

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "misuses",
      commands: [server, ...Object.entries(handlers).map(([name, run]) => command({ name, run }))],
      components: [who],
      tasks: [greeting],
      listeners,
    }),
  ],
});
export const Scope = bot.Scope;
export default bot.worker;
