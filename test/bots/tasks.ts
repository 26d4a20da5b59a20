import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, job, loop } from "edgecog";

const note = (ctx, what) => ctx.once(what, () => fetch(`${env.OUTSIDE}/${what}`).then((response) => response.text()));
const noting = (name, more) =>
  loop({
    name,
    autoStart: false,
    run: (ctx) => note(ctx, name),
    before: (ctx) => note(ctx, `${name}/before`),
    after: (ctx, { cancelled }) => note(ctx, `${name}/${cancelled ? "cancelled" : "after"}`),
    ...more,
  });
class Flaky extends Error {}

const loops = [
  ...(env.VERSION === "without"
    ? []
    : [noting("hourly", { every: env.VERSION === "slower" ? "5h" : "1h", autoStart: true })]),
  noting("fast", { every: "1s", count: 3 }),
  noting("aligned", { cron: "0,2 * * * * *" }),
  noting("slow", { every: "100s" }),
  noting("sleepy", { every: "1h", run: (ctx) => ctx.sleep("10m").then(() => note(ctx, "sleepy")) }),
  noting("tokyo", { at: "07:00", timezone: "Asia/Tokyo" }),
  noting("failing", {
    every: "1h",
    run: (ctx) => note(ctx, "failing").then((n) => n === "1" && Promise.reject(new Error("boom"))),
  }),
  noting("flaky", {
    every: "1d",
    retryOn: [Flaky],
    run: (ctx) => note(ctx, "flaky").then((n) => n < 3 && Promise.reject(new Flaky())),
  }),
  noting("roles", {
    every: "1h",
    per: "guild",
    run: (ctx) => ctx.api.guilds.getRoles(ctx.guild.id).then(() => note(ctx, `roles/${ctx.guild.id}`)),
  }),
];
const later = job("later", (ctx, text) => ctx.reply(text));

const commands = [
  command({ name: "ping", run: (ctx) => ctx.reply("Pong") }),
  command({
    name: "loop",
    args: { name: arg.string(), verb: arg.string(), every: arg.duration().optional() },
    async run(ctx, { name, verb, every }) {
      const found = ctx.bot.loops.find((item) => item.name === name);
      await ctx.reply(JSON.stringify(await found[verb](ctx, every && { every })));
    },
  }),
  command({
    name: "later",
    args: { delay: arg.duration(), text: arg.string(), times: arg.integer().optional(1) },
    async run(ctx, { delay, text, times }) {
      await Promise.all(Array.from({ length: times }, () => later.schedule(ctx, delay, text)));
    },
  }),
  command({
    name: "large",
    run: (ctx) => later.schedule(ctx, "1h", "x".repeat(9000)).catch(({ code, limit }) => ctx.reply(`${code} ${limit}`)),
  }),
  command({ name: "do", args: { verb: arg.string() }, run: (ctx, { verb }) => ctx.bot[verb]("tasks") }),
];

const bot = createBot({
  prefix: "!",
  extensions: [extension({ name: "admin", commands }), extension({ name: "tasks", tasks: [...loops, later] })],
});

export const Scope = bot.Scope;
export default bot.worker;
