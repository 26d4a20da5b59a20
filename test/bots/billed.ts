// Everyday handlers, for counting what they are billed.
import { arg, command, createBot, extension, listen, loop, store } from "edgecog";

const points = store("points", { per: "member", initial: 0 });
const theme = store("theme", { per: "user", initial: "plain" });
const page = store("page", { per: "bot", initial: "" });
const loops = Object.fromEntries(
  ["5s", "1m", "1h"].map((every) => [every, loop({ name: every, every, autoStart: false, run() {} })]),
);

const handlers = {
  ping: (ctx) => ctx.reply("Pong"),
  twice: (ctx) => ctx.reply("One").then(() => ctx.reply("Two")),
  bump: async (ctx) => ctx.reply(`${await points.update(ctx, (n) => n + 1)}`),
  theme: async (ctx) => ctx.reply(await theme.get(ctx)),
  dark: (ctx) => theme.set(ctx, "dark"),
  page: (ctx) => page.update(ctx, () => ctx.message.id.padEnd(50_000, "x")),
  levels: (ctx) => ctx.bot.enable("levels").then(() => ctx.reply("On")),
  async remind(ctx) {
    await ctx.reply("I will remind you.");
    await ctx.sleep("3d");
    await ctx.reply("Stretch");
  },
};
const commands = [
  ...Object.entries(handlers).map(([name, run]) => command({ name, slash: true, run })),
  command({ name: "start", args: { every: arg.string() }, run: (ctx, { every }) => loops[every].start(ctx) }),
];
const earn = listen("MESSAGE_CREATE", (ctx) => points.update(ctx, (n) => n + 10), {
  cooldown: { per: "1d", bucket: "member" },
});

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({ name: "billed", commands, tasks: Object.values(loops) }),
    extension({ name: "levels", enabled: false, listeners: [earn] }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
