import { command, createBot, extension, guildOnly, job, loop, paginate, store } from "edgecog";

const many = store("a.many", { per: "bot", initial: 0 });
const brief = store("b.brief", { per: "bot", initial: "", ttl: "1m" });
const long = store("c.long", { per: "bot", initial: "" });

const later = job("later", () => {});
const ticking = loop({ name: "ticking", every: "10m", run() {} });
const unstarted = loop({ name: "unstarted", every: "1h", autoStart: false, run() {} });

const handlers = {
  ping: (ctx) => ctx.reply("Pong"),
  spin() {
    for (;;);
  },
  slow: (ctx) => ctx.once("forecast", () => new Promise((resolve) => setTimeout(resolve, 600_000))),
  quota: () => console.log(JSON.stringify({ error: "quota" })),
  pages: (ctx) => paginate(ctx, ["one", "two"]),
  async nap(ctx) {
    // A test sets this and restarts the Worker, in place of a deploy.
    if (ctx.env.IS_CHANGED) await ctx.once("other", () => 1);
    else await ctx.send("Napping");
    await ctx.sleep("1h");
    await ctx.send("Awake");
  },
  async note(ctx) {
    await ctx.sql`INSERT INTO notes VALUES (${"milk"})`;
    await ctx.reply("Noted");
  },
  async fill(ctx) {
    await many.setMany(
      ctx,
      Array.from({ length: 250 }, (_, n) => [`key${n}`, n]),
    );
    await brief.set(ctx, "soon gone");
    await long.set(ctx, `${"x".repeat(2000)}the end`);
    await ctx.reply("Filled");
  },
  async again(ctx) {
    await ticking.stop(ctx);
    await ticking.start(ctx);
    await ctx.reply("Ticking");
    await ctx.sleep("2w");
    await ctx.send("Two weeks on");
  },
  async pause(ctx) {
    await later.schedule(ctx, "1y");
    await ctx.bot.unload("jobs");
    await ctx.reply("Paused");
  },
};

const extensions = [
  extension({
    name: "mistakes",
    commands: Object.entries(handlers).map(([name, run]) => command({ name, slash: true, checks: [guildOnly()], run })),
    migrations: ["CREATE TABLE notes (text TEXT)"],
    tasks: [ticking, unstarted],
    routes: { fetch: () => new Response("Hello") },
  }),
  extension({ name: "jobs", tasks: [later] }),
];

const bot = createBot({ prefix: "!", extensions });

export const Scope = bot.Scope;
export default bot.worker;
