// Jobs that are called and scheduled in other scopes.
import { arg, command, createBot, extension, job, type RouteEnv, store } from "edgecog";
import { Hono } from "hono";

class Broke extends Error {}

const visits = store("far.visits", { per: "bot", initial: 0 });
const placeOf = (word) => (word === "bot" ? word : JSON.parse(word));
const outcomeOf = (call) =>
  call.then(JSON.stringify, (error) => `${error instanceof Broke ? "Broke " : ""}${error.message}`);

const lobbyOf = async (ctx) => (await ctx.guild.channels()).find(({ name }) => name === "general");

const WORK = {
  where: (ctx) => [ctx.guild?.id ?? null, ctx.channel?.id ?? null],
  async note(ctx) {
    await ctx.sql`INSERT INTO notes VALUES (${await visits.update(ctx, (n) => n + 1)})`;
    await ctx.send(await lobbyOf(ctx), "Noted");
    return (await ctx.sql`SELECT count(*) AS n FROM notes`)[0].n;
  },
  send: async (ctx) => ctx.send(await lobbyOf(ctx), "Sent"),
  nap: (ctx) => ctx.sleep("1d").then(() => "Rested"),
  fail: () => Promise.reject(new Broke("No coins")),
  odd: () => new Map(),
  huge: () => "x".repeat(70_000),
  deeper: (ctx) => work.call(ctx, { what: "deeper" }, { in: Math.random() < 0.5 ? "bot" : { user: "1" } }),
  prefix: (ctx) => ctx.setPrefixes(["?"]).then(() => ctx.prefixes()),
  lock: (ctx) => ctx.lock("till", () => "Locked"),
  global: (ctx) => ctx.lock("till", () => "Locked", { bucket: "global" }),
};
const work = job("far.work", (ctx, { what }) => WORK[what](ctx));
const remind = job("far.remind", (ctx, { text }) => ctx.reply(text));

const args = { what: arg.string(), place: arg.string().rest() };
const calling = (name, around) =>
  command({
    name,
    args,
    async run(ctx, { what, place }) {
      const call = (each = placeOf(place)) => work.call(ctx, { what }, { in: each });
      await ctx.reply((await outcomeOf(around(ctx, call, place))).slice(0, 300));
    },
  });
const own = (ctx) => ({ in: { user: ctx.author } });

const commands = [
  calling("call", (_, call) => call()),
  calling("all", (_, call, place) => Promise.all(JSON.parse(place).map((guild) => call({ guild })))),
  calling("locked", (ctx, call) => ctx.lock("till", call)),
  calling("slowly", (ctx, call) => ctx.lock("till", () => ctx.sleep("1m").then(() => call()))),
  calling("locked-globally", (ctx, call) => ctx.lock("till", call, { bucket: "global" })),
  calling("nested", (ctx, call) => ctx.once("call", call)),
  command({
    name: "remind",
    args: { text: arg.string() },
    run: async (ctx, { text }) => ctx.send(`#${(await remind.schedule(ctx, "1h", { text }, own(ctx))).id}`),
  }),
  command({
    name: "mine",
    run: async (ctx) => ctx.send(`Mine: ${(await remind.list(ctx, own(ctx))).map(({ data }) => data.text)}`),
  }),
  command({
    name: "drop",
    args: { id: arg.integer() },
    run: async (ctx, { id }) => ctx.send(String(await remind.cancel(ctx, id, own(ctx)))),
  }),
];

const routes = new Hono<RouteEnv>().get("/:guild/:what", async (c) => {
  const { guild, what } = c.req.param();
  return c.text(await outcomeOf(work.call(c.env.ctx, { what }, { in: { guild } })));
});

const far = extension({ name: "far", routes, tasks: [work, remind], migrations: ["CREATE TABLE notes (n)"] });
const switches = ["enable", "disable"].map((name) => command({ name, run: (ctx) => ctx.bot[name]("far") }));
const erase = command({ name: "erase", run: (ctx) => ctx.bot.erase({ user: ctx.author }) });
const bot = createBot({
  prefix: "!",
  extensions: [far, extension({ name: "near", commands: [...commands, ...switches, erase] })],
});

export const Scope = bot.Scope;
export default bot.worker;
