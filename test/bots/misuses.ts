// Mistakes that the types cannot refuse without breaking a working program, and what the types promise of `ctx`.
import { button, command, component, createBot, extension, job, listen, loop, paginate, rows, store } from "edgecog";

const motto = store("motto", { per: "guild", initial: "none" });
const zone = store("zone", { per: "user", initial: "UTC" });
const greeting = loop({ name: "greeting", every: "1h", autoStart: false, run: (ctx) => ctx.reply("Hello") });
const who = component("who", (ctx) => ctx.reply(`Clicked by ${ctx.user.username}`));
const unlisted = component("unlisted", (ctx) => ctx.reply("Never"));
const slow = component("slow", async (ctx) => {
  await ctx.message.edit("Taken");
  await ctx.reply({ content: "Paid", ephemeral: true });
});
const which = component("which", (ctx) => ctx.reply(ctx.message.id));
const again = job("again", (ctx) => again.schedule(ctx, "1m", undefined, { key: "one" }));
const offer = (handler) => (ctx) => ctx.reply({ components: rows(button({ id: handler.id(), label: "Go" })) });

const handlers = {
  "by-null": (ctx) => zone.get(ctx, null),
  "by-number": (ctx) => zone.get(ctx, 5),
  quoted: (ctx) => ctx.sql`SELECT 1 WHERE 'a' LIKE '%${"a"}%'`,
  begin: (ctx) => ctx.sql`BEGIN`,
  like: (ctx) => ctx.sql`SELECT 1 WHERE 'a' LIKE ${"a".repeat(60)}`,
  "no-pages": (ctx) => paginate(ctx, []),
  "bad-sql": async (ctx) => void (await ctx.sql`SELECT * FROM nowhere`),
  "bad-call": async (ctx) => void (await ctx.channel.message("1")),
  "bad-update": async (ctx) => void (await zone.update(ctx, () => Number.NaN)),
  again: (ctx) => again.schedule(ctx, "1m", undefined, { key: "one" }),
  unlisted: offer(unlisted),
  slow: offer(slow),
  async "ask-by-id"(ctx) {
    const { id } = await ctx.api.users.createDM(ctx.author.id);
    const message = await ctx.send(id, { components: rows(button({ id: "skip", label: "Skip" })) });
    await ctx.reply((await ctx.waitFor("component", { message })) ? "Clicked" : "Timed out");
  },
  "hear-user": async (ctx) => ctx.reply(`${(await ctx.waitFor("message", { channel: ctx.member }))?.content}`),
  which: (ctx) => ctx.reply({ components: rows(button({ id: which.id(), label: "Which" })) }),
  whisper: (ctx) => Promise.all([ctx.send(ctx.author, "To the user"), ctx.send(ctx.member, "To the member")]),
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
      components: [who, slow, which],
      tasks: [greeting, again],
      listeners,
    }),
  ],
});
export const Scope = bot.Scope;
export default bot.worker;
