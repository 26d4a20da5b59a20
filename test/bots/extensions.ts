import { env } from "cloudflare:workers";
import { arg, command, createBot, event, extension, listen, loop } from "edgecog";
import { Hono } from "hono";

const note = (ctx, what) => ctx.once(what, () => fetch(`${env.OUTSIDE}/${what}`).then((response) => response.text()));
const says = (name, more) => command({ name, run: (ctx) => ctx.reply(name), ...more });
const hooks = (name) => ({
  name,
  onLoad: (ctx) => note(ctx, `${name}/load`),
  onUnload: (ctx) => note(ctx, `${name}/unload`),
});
const hears = (word, options) =>
  listen("MESSAGE_CREATE", (ctx) => ctx.send(`heard ${word}`), {
    filter: ({ content }) => content === word,
    ...options,
  });

const sold = event("sold");
const echo = event("echo");
const extra = hears("extra", { active: false });
const bank = extension({ name: "bank", exposes: { rate: 7 } });

const shop = extension({
  ...hooks("shop"),
  onStart: (ctx) => note(ctx, "shop/start"),
  requires: [bank],
  checks: [(ctx) => ctx.author.username !== "sam"],
  commands: [command({ name: "buy", slash: true, run: (ctx) => sold.emit(ctx, { price: ctx.use(bank).rate }) })],
  listeners: [hears("shop")],
  routes: new Hono().get("/hours", (c) => c.text("9 to 5")),
  children: [
    extension({
      name: "stall",
      onLoad: (ctx) => ctx.use("shop"),
      commands: [says("stall")],
      listeners: [hears("stall")],
    }),
  ],
});

const admin = extension({
  name: "admin",
  commands: [
    command({
      name: "do",
      args: { verb: arg.string(), name: arg.string() },
      run: async (ctx, { verb, name }) =>
        ctx.reply(
          await ctx.bot[verb](name).then(
            () => "ok",
            (error) => error.code,
          ),
        ),
    }),
    command({ name: "echo", run: (ctx) => echo.emit(ctx) }),
    command({ name: "extra", args: { verb: arg.string() }, run: (ctx, { verb }) => extra[verb](ctx) }),
    command({
      name: "adopt",
      args: { json: arg.string().rest() },
      async run(ctx, { json }) {
        try {
          await ctx.reply(ctx.adopt("member", { toJSON: () => JSON.parse(json) }).displayName);
        } catch (error) {
          await ctx.reply(error.message);
        }
      },
    }),
  ],
  listeners: [
    listen(sold, () => Promise.reject(new Error("first listener"))),
    listen(sold, (ctx, { price }) => ctx.send(`sold for ${price}`)),
    hears("first", { once: true }),
    extra,
    listen(echo, (ctx) => note(ctx, "echo").then(() => echo.emit(ctx))),
  ],
});

const broken = extension({
  ...hooks("broken"),
  loaded: false,
  commands: [says("broken")],
  children: [extension({ ...hooks("part"), onLoad: () => Promise.reject(new Error("no key")) })],
});
const rival = extension({ ...hooks("rival"), loaded: false, commands: [says("rival"), says("stall")] });

const spare = (name, more = []) =>
  extension({ name, loaded: false, commands: [name, ...more].map((word) => says(word)) });
const fragile = (name, essential) =>
  extension({
    name,
    essential,
    commands: [says(name)],
    tasks: [loop({ name, every: "1d", run: (ctx) => note(ctx, `${name}/loop`) })],
    async onLoad(ctx) {
      await note(ctx, `${name}/load`);
      if (env.VERSION === "fragile") throw new Error("no key");
    },
  });
const more = env.VERSION
  ? [fragile("plain", false), fragile("vital", true), spare("a", env.VERSION === "mended" ? ["buy"] : []), spare("b")]
  : [];

const bot = createBot({ prefix: "!", extensions: [shop, bank, admin, broken, rival, ...more] });

export const Scope = bot.Scope;
export default bot.worker;
