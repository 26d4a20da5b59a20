// Handlers that are right only if events take turns, and runs keep out of each other's way.
import { env } from "cloudflare:workers";
import { arg, CommandError, command, createBot, extension, listen, store } from "edgecog";
import { Hono } from "hono";

const coins = store("coins", { per: "member", initial: 1000 });
const starred = store("starred", { per: "bot", initial: "" });
const tickets = store("tickets", { per: "member", initial: "" });
const joins = store("joins", { per: "guild", initial: 0 });
const visits = store("visits", { per: "bot", initial: 0 });
const general = async (ctx) => (await ctx.guild.channels()).find(({ name }) => name === "general");
const roleOf = async (ctx) => (await ctx.guild.roles()).find(({ name }) => name === "Red").id;
const on = (name) => ({ filter: ({ emoji }) => emoji.name === name });
const words = { args: { words: arg.string().rest() } };

const listeners = [
  listen(
    "MESSAGE_REACTION_ADD",
    async (ctx, { channel_id, message_id }) => {
      if (await starred.get(ctx, message_id)) return;
      const { content } = await ctx.api.channels.getMessage(channel_id, message_id);
      await starred.set(ctx, (await ctx.send(`⭐ ${content}`)).id, message_id);
    },
    on("⭐"),
  ),
  listen(
    "MESSAGE_REACTION_ADD",
    async (ctx, { user_id }) => ctx.api.guilds.addRoleToMember(ctx.guild.id, user_id, await roleOf(ctx)),
    on("🔴"),
  ),
  listen(
    "MESSAGE_REACTION_REMOVE",
    async (ctx, { user_id }) => ctx.api.guilds.removeRoleFromMember(ctx.guild.id, user_id, await roleOf(ctx)),
    on("🔴"),
  ),
  listen("MESSAGE_REACTION_ADD", (ctx) => ctx.sleep("1h"), on("💤")),
  listen("MESSAGE_REACTION_ADD", (ctx) => ctx.once("slow", () => fetch(`${env.OUTSIDE}/slow`).then(() => 0)), on("🐌")),
  listen("MESSAGE_REACTION_ADD", async (ctx) => ctx.send(`Wave ${await joins.update(ctx, (n) => n + 1)}`), on("👋")),
  listen("GUILD_MEMBER_ADD", async (ctx, { user }) => ctx.send(await general(ctx), `Welcome ${user.username}`)),
];

const commands = [
  command({
    name: "spend",
    async run(ctx) {
      const balance = await coins.get(ctx);
      if (balance < 600) throw new CommandError("Too few");
      await coins.set(ctx, balance - 600);
      await ctx.reply("Bought");
    },
  }),
  command({
    name: "pay",
    async run(ctx) {
      await coins.update(ctx, (n) => n - 1);
      await coins.update(ctx, (n) => n + 1, ctx.botId);
    },
  }),
  command({
    name: "audit",
    run: async (ctx) => ctx.reply(`${(await coins.get(ctx, ctx.botId)) + (await coins.get(ctx))}`),
  }),
  command({
    name: "ticket",
    run: (ctx) =>
      ctx.lock(`ticket:${ctx.author.id}`, async () => {
        if (!(await tickets.get(ctx))) await tickets.set(ctx, (await ctx.send("Your ticket")).id);
      }),
  }),
  command({
    name: "hold",
    args: { key: arg.string(), time: arg.duration(), name: arg.string() },
    run: (ctx, { key, time, name }) =>
      ctx.lock(key, async () => {
        await ctx.send(name);
        await ctx.sleep(time);
        if (name === "thrower") throw new CommandError("Thrown");
      }),
  }),
  command({
    name: "nest",
    ...words,
    run(ctx, { words }) {
      const [outer, inner] = words.split(" ");
      return ctx.lock(outer, () => ctx.sleep("1h").then(() => ctx.lock(inner, () => ctx.send(words))));
    },
  }),
  command({
    name: "twice",
    run: (ctx) => Promise.all(["a", "b"].map((name) => ctx.lock("one", () => ctx.send(name)))),
  }),
  command({ name: "inside", run: (ctx) => ctx.once("inside", () => ctx.lock("one", () => 0)) }),
  command({ name: "long", run: (ctx) => ctx.lock("k".repeat(257), () => 0) }),
  command({ name: "leave", run: (ctx) => Promise.race([ctx.lock("one", () => ctx.sleep("1y")), ctx.reply("Left")]) }),
];

const routes = new Hono().get("/", (c) =>
  c.env.ctx.lock("visits", async () => {
    const seen = await visits.get(c.env.ctx);
    await fetch(`${env.OUTSIDE}/visit`);
    await visits.set(c.env.ctx, seen + 1);
    return c.text(`${seen}`);
  }),
);

const bot = createBot({ prefix: "!", extensions: [extension({ name: "order", commands, listeners, routes })] });

export const Scope = bot.Scope;
export default bot.worker;
