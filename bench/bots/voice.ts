import { arg, command, createBot, extension } from "edgecog";
import { player, recorder } from "edgecog/voice";
import { Hono } from "hono";

const tape = recorder("tape", { maxBytes: 2 ** 29, onChunk: (_, chunk) => chunk.bytes() });
const radio = player("radio");

const commands = [
  command({ name: "play", args: { url: arg.string() }, run: (ctx, { url }) => radio.play(ctx, { url }) }),
  command({ name: "ping", run: (ctx) => ctx.reply("Pong") }),
  command({
    name: "start",
    args: { format: arg.string(), quality: arg.string() },
    run: async (ctx, options) => ctx.reply((await tape.start(ctx, options)).id),
  }),
  command({ name: "stop", run: async (ctx) => ctx.reply((await tape.stop(ctx)).id) }),
];
const routes = new Hono().get("/:id/:user", async (c) =>
  c.body((await tape.get(c.env.ctx, c.req.param("id"))).read(c.req.param("user"))),
);

const bot = createBot({
  prefix: "!",
  extensions: [extension({ name: "bench", commands, routes, recorders: [tape], players: [radio] })],
});

export const Scope = bot.Scope;
export default bot.worker;
