// Levels, a filter, a log and a starboard, as community.mjs has them in discord.js. Each guild's one channel is its log and board.
import { command, createBot, extension, listen, store } from "edgecog";

const xp = store("xp", { per: "member", initial: 0 });
const coins = store("coins", { per: "member", initial: 0 });
const posts = store("posts", { per: "guild", initial: {} });

const guard = listen(
  ["MESSAGE_CREATE", "MESSAGE_UPDATE"],
  async (ctx) => {
    await ctx.stopCommand();
    await ctx.message.delete();
  },
  { name: "guard", first: true, where: { words: ["turnip"] } },
);

const listeners = [
  guard,
  listen("MESSAGE_CREATE", (ctx) => xp.update(ctx, (n) => n + 10), { cooldown: { per: "1m", bucket: "member" } }),
  listen("MESSAGE_UPDATE", (ctx, _, before) => ctx.send(`Edited: ${before?.content}`), {
    before: true,
    where: { changed: ["content"] },
  }),
  listen("MESSAGE_DELETE", (ctx, _, before) => ctx.send(`Deleted: ${before?.content}`), { before: true }),
  listen(
    "MESSAGE_REACTION_ADD",
    async (ctx) => {
      const message = await ctx.message.fetch();
      const content = `⭐ ${message.raw.reactions.find(({ emoji }) => emoji.name === "⭐").count} ${message.id}`;
      const post = (await posts.get(ctx))[message.id];
      if (post) return ctx.api.channels.editMessage(ctx.channel.id, post, { content });
      const { id } = await ctx.send(content);
      await posts.update(ctx, (all) => ({ ...all, [message.id]: id }));
    },
    { where: { emoji: ["⭐"] } },
  ),
];

const commands = [
  command({ name: "work", run: async (ctx) => ctx.reply(`${await coins.update(ctx, (n) => n + 1)}`) }),
  command({
    name: "totals",
    async run(ctx) {
      const sum = async (values) => (await values.entries(ctx)).reduce((total, [, n]) => total + n, 0);
      await ctx.reply(`${await sum(xp)} ${await sum(coins)}`);
    },
  }),
];

const bot = createBot({ prefix: "!", extensions: [extension({ name: "community", commands, listeners })] });

export const Scope = bot.Scope;
export default bot.worker;
