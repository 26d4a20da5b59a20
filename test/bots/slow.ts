import { command, createBot, extension, store } from "edgecog";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const paid = store("paid", { per: "guild", initial: 0 });

const handlers = {
  ping: (ctx) => ctx.reply("Pong"),
  pay: async (ctx) => ctx.reply(`Paid ${await paid.update(ctx, (n) => n + 1)}`),
  chart: (ctx) => ctx.reply({ content: "Chart", files: [{ name: "a.txt", data: () => pause(3500).then(() => "a") }] }),
  async call(ctx) {
    await ctx.once("think", () => pause(2300));
    await ctx.reply(`Ready, ${ctx.author.mention}`);
  },
  async later(ctx) {
    await ctx.reply("Soon");
    await ctx.sleep("1h");
    await ctx.reply("Now");
  },
};

const bot = createBot({
  prefix: () => pause(300).then(() => "!"),
  extensions: [
    extension({
      name: "slow",
      commands: Object.entries(handlers).map(([name, run]) => command({ name, slash: true, run })),
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
