// The main module of a new project, for the kit's clock, files, layouts and failures. A deploy swaps it for one that pays more.
import { arg, command, createBot, extension, listen, loop, store } from "edgecog";
import { hostedBridge } from "edgecog/hosted-bridge";
import { Hono } from "hono";

const PAY = 1;
const coins = store("coins", { per: "guild", initial: 0 });
const lastDay = store("lastDay", { per: "user", initial: "" });
const ticks = store("ticks", { per: "bot", initial: [] });
const stamp = (date = new Date()) => date.toISOString();

const commands = {
  async daily(ctx) {
    const today = stamp().slice(0, 10);
    if ((await lastDay.get(ctx)) === today) return ctx.reply("Come back tomorrow.");
    await lastDay.set(ctx, today);
    await ctx.reply(`${await coins.update(ctx, (n) => n + PAY)} coins`);
  },
  async later(ctx) {
    await ctx.sleep("1h");
    await ctx.reply(`Paid ${PAY} by ${ctx.env.NAME}`);
  },
  clocks: async (ctx) =>
    ctx.reply(String([Date.now(), await ctx.once("now", () => Date.now()), Temporal.Now.instant().epochMilliseconds])),
  ticks: async (ctx) => ctx.reply(JSON.stringify(await ticks.get(ctx))),
  layout: (ctx) =>
    ctx.reply({ components: [{ type: 17, components: ["One", "Two"].map((content) => ({ type: 10, content })) }] }),
  async secret(ctx) {
    await ctx.defer();
    await ctx.reply({ content: "Psst", ephemeral: true });
  },
  hourly: (ctx) => hourly.start(ctx),
  crash: (ctx) => ctx.missing(),
};

const read = command({
  name: "read",
  slash: true,
  args: { file: arg.attachment() },
  run: async (ctx, { file }) =>
    ctx.reply(`${file.filename}: ${await ctx.once("read", async () => (await fetch(file.url)).text())}`),
});

const morning = loop({ name: "morning", at: "09:00", run: (ctx) => ticks.update(ctx, (all) => [...all, stamp()]) });
const hourly = loop({ name: "hourly", every: "1h", per: "guild", run: (ctx) => coins.update(ctx, (n) => n + 1) });
const kick = listen("MESSAGE_CREATE", (ctx) => ctx.member.kick(), {
  where: { words: ["mine"] },
});

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "time",
      commands: [read, ...Object.entries(commands).map(([name, run]) => command({ name, slash: true, run }))],
      listeners: [kick],
      tasks: [morning, hourly],
      routes: new Hono().get("/now", (c) => c.json(Date.now())),
      onStart: (ctx) => ctx.env.CHANNEL && ctx.send(ctx.env.CHANNEL, `Started, paying ${PAY}`),
    }),
  ],
  onFailure: (_ctx, { name, stack }) => console.log(`Tracked ${name} with ${stack}`),
});

export const Scope = bot.Scope;
export const Bridge = hostedBridge(bot);
export default bot.worker;
