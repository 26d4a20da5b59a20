// The handlers that a newcomer would write, and that meet the limits of Cloudflare's plans.
import { env } from "cloudflare:workers";
import { arg, command, createBot, extension, job, listen, loop, store } from "edgecog";
import { Hono } from "hono";

const ids = (count) => Array.from({ length: count }, (_, n) => `${900_000_000_000_000_000n + BigInt(n % 20)}`);
const coins = store("coins", { per: "user", initial: 0 });
const chime = loop({ name: "chime", per: "guild", every: "1h", run: () => console.log("Chime") });

async function payEach(ctx, count) {
  for (const id of ids(count)) await coins.update(ctx, (n) => n + 1, id);
}
async function crawl({ OUTSIDE }, pages) {
  for (let page = 0; page < pages; page++)
    await fetch(new Request(`${OUTSIDE}/page`, { method: "POST", body: "Page" }));
}
const payday = job("payday", (ctx) => payEach(ctx, 20));

const routes = new Hono()
  .post("/payday", async (c) => c.json(await payday.schedule(c.env.ctx, 0)))
  .post("/pay/:count", (c) => payEach(c.env.ctx, Number(c.req.param("count"))).then(() => c.text("Paid")))
  .get("/coins", async (c) => c.json(await coins.get(c.env.ctx, ids(1)[0])))
  .post("/chime", async (c) => {
    for (const id of ids(20)) await chime.start(c.env.ctx, id);
    return c.text("Started");
  })
  .post("/announce/:channel", async (c) => {
    for (let line = 0; line < 120; line++) await c.env.ctx.send(c.req.param("channel"), `Line ${line}`);
    return c.text("Announced");
  });

const commands = [
  command({ name: "ping", slash: true, run: (ctx) => ctx.reply("Pong") }),
  command({ name: "earn", run: async (ctx) => ctx.reply(`${await coins.update(ctx, (n) => n + 1)}`) }),
  command({ name: "nap", run: (ctx) => ctx.sleep("1m").then(() => ctx.reply("Awake")) }),
  command({
    name: "fill",
    run: (ctx) =>
      ctx.sql`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000) INSERT INTO numbers SELECT i FROM n`,
  }),
  command({
    name: "crawl",
    args: { pages: arg.integer() },
    run: (ctx, { pages }) => crawl(ctx.env, pages),
  }),
  command({
    name: "delegate",
    args: { pages: arg.integer() },
    run: (ctx, { pages }) => ctx.env.SCOPE.getByName("user:1").crawl(pages),
  }),
  command({
    name: "size",
    slash: true,
    args: { file: arg.attachment() },
    run: async (ctx, { file }) => ctx.reply(`${await ctx.once("size", async () => (await fetch(file.url)).status)}`),
  }),
  command({
    name: "upload",
    slash: true,
    args: { ephemeral: arg.boolean() },
    run: (ctx, { ephemeral }) => ctx.reply({ files: [{ name: "a.txt", data: "A picture" }], ephemeral }),
  }),
  command({
    name: "forget",
    async run(ctx) {
      for (const user of ids(20)) await ctx.bot.erase({ user });
      await ctx.reply("Forgotten");
    },
  }),
  command({
    name: "recurse",
    args: { depth: arg.integer() },
    run: async (ctx, { depth }) => ctx.reply(await ctx.env.SCOPE.getByName("user:1").recurse(depth - 1)),
  }),
];

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({
      name: "plans",
      commands,
      routes,
      tasks: [payday, chime],
      listeners: [
        listen("MESSAGE_CREATE", (ctx) => ctx.message.react("👀"), { where: { words: ["flood"] } }),
        listen("MESSAGE_CREATE", (ctx) => ctx.once("look", () => crawl(ctx.env, 3)), { where: { words: ["link"] } }),
      ],
      migrations: ["CREATE TABLE numbers (n INTEGER)"],
    }),
  ],
});

if (env.WITHOUT_RELAY) delete bot.Scope.prototype.relay;

export class Scope extends bot.Scope {
  crawl(pages) {
    return crawl(this.env, pages);
  }

  /** Calls so many further objects, one from the other. */
  async recurse(depth) {
    return depth === 0 ? "Deep" : this.env.SCOPE.getByName(`user:${depth + 1}`).recurse(depth - 1);
  }
}

// The test's service is told of each of these calls of the bot scope, and can make it fail.
for (const name of ["enlistScope", "subscribe", "watchTasks"]) {
  Scope.prototype[name] = async function (...args) {
    if (!(await fetch(`http://reach.example/${name}`)).ok) throw new Error("The bot scope is out of reach.");
    return bot.Scope.prototype[name].apply(this, args);
  };
}
export default bot.worker;
