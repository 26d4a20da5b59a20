import { AsyncLocalStorage } from "node:async_hooks";
import { arg, command, createBot, extension, field, listen, loop, menu, rows, store, userCommand } from "edgecog";

const count = store("count", { per: "bot", initial: 0 });
const run = (name, run, args = {}) => command({ name, args, slash: true, run });

function explode() {
  throw new RangeError("kaboom", { cause: new Error("the fuse") });
}

/** Outside a handler, `Date.now` is not the bot's clock. */
const machineTime = AsyncLocalStorage.bind(() => Date.now());

const commands = [
  run("count", async (ctx) =>
    ctx.reply(
      `${await count.update(ctx, (n) => n + 1)} on day ${Math.round((ctx.now() - machineTime()) / 86_400_000)}`,
    ),
  ),
  run("env", (ctx) => ctx.reply(String(ctx.env.WORD))),
  run("boom", explode),
  run("later", (ctx) => ctx.sleep("1d").then(() => ctx.send("woke"))),
  run("twice", (ctx) => ctx.send("one").then(() => ctx.send("two"))),
  run("kick", (ctx, { who }) => who.kick().then(() => ctx.reply("kicked")), { who: arg.member() }),
  run("find", () => {}, { word: arg.string().autocomplete((_ctx, typed) => [`${typed}s`]) }),
  run("weather", async (ctx) =>
    ctx.reply(await ctx.once("get", async () => (await fetch("https://sky.example/now?q=1")).text())),
  ),
  run("regions", (ctx) => ctx.api.voice.getVoiceRegions().catch(() => {})),
  run("order", async (ctx) => {
    await ctx.reply({
      content: "Who?",
      components: rows(menu({ id: "who", placeholder: "Someone", options: "user" })),
    });
    const picked = await ctx.waitFor("component");
    const { dish } = await picked.ask({ title: "Order", fields: { dish: field.text({ label: "Dish" }) } });
    if (await picked.confirm("Sure?")) await ctx.channel.send(`${dish} for ${picked.picked.users[0].username}`);
  }),
  userCommand({ name: "Wave", run: (ctx, user) => ctx.reply(`${ctx.interaction.locale} waves at ${user.username}`) }),
];

const tick = loop({ name: "tick", every: "1m", run: async (ctx) => ctx.env.TICK && ctx.send(ctx.env.TICK, "tick") });
const listeners = [listen("MESSAGE_REACTION_ADD", (ctx, { emoji }) => ctx.send(`saw ${emoji.name}`))];
const routes = { fetch: (request) => new Response(request.method) };

const bot = createBot({
  prefix: "!",
  extensions: [extension({ name: "kit", commands, listeners, routes, tasks: [tick] })],
});
export const Scope = bot.Scope;
export default bot.worker;
