import { command, createBot, extension, listen, store } from "edgecog";

const count = store("count", { per: "guild", initial: 0 });
const commands = [
  command({ name: "count", slash: "only", run: async (ctx) => ctx.reply(`${await count.get(ctx)}`) }),
  command({ name: "echo", slash: "only", run: async (ctx) => ctx.reply((await ctx.waitFor("message")).content) }),
  command({
    name: "who",
    slash: "only",
    run: async (ctx) => ctx.reply((await ctx.waitFor("message")).author.username),
  }),
];
const listeners = [listen("MESSAGE_CREATE", (ctx) => count.update(ctx, (n) => n + 1), { content: false })];
const bot = createBot({ extensions: [extension({ name: "quiet", commands, listeners })] });

export const Scope = bot.Scope;
export default bot.worker;
