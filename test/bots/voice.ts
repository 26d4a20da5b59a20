import { arg, command, createBot, extension } from "edgecog";
import { recorder } from "edgecog/voice";
import { Hono } from "hono";

const hooks = {
  chunk: "400ms",
  async onChunk(ctx, chunk) {
    const { userId, start, duration, format } = chunk;
    const url = `${ctx.env.OUTSIDE}/chunks/${userId}/${start}/${duration}.${format}`;
    await ctx.once("pass on", async () => void (await fetch(url, { method: "POST", body: await chunk.bytes() })));
  },
  onEnd: (ctx, { ended }) => ctx.channel && ctx.send(`Ended: ${ended}`),
};

const remote = async (env, key, init) => {
  const response = await fetch(`${env.OUTSIDE}/sink/${key}`, init);
  if (!response.ok) throw new Error("The sink is down.");
  return response.arrayBuffer();
};
const sink = {
  put: (key, body, env) => remote(env, key, { method: "PUT", body }),
  get: (key, env) => remote(env, key),
  delete: (keys, env) => Promise.all(keys.map((key) => remote(env, key, { method: "DELETE" }))),
};

const recorders = { tape: recorder("tape", hooks), own: recorder("own", { ...hooks, sink }), plain: recorder("plain") };
const args = { name: arg.string().optional("tape"), options: arg.string().rest().optional("{}") };

const commands = [
  command({
    name: "start",
    slash: true,
    args,
    run: async (ctx, { name, options }) => ctx.reply((await recorders[name].start(ctx, JSON.parse(options))).id),
  }),
  command({
    name: "stop",
    slash: true,
    args,
    run: async (ctx, { name }) => ctx.reply(`Stopped ${(await recorders[name].stop(ctx)).id}`),
  }),
  command({
    name: "get",
    args: { id: arg.string() },
    run: async (ctx, { id }) => ctx.reply(`${(await recorders.plain.get(ctx, id))?.id}`),
  }),
  command({
    name: "files",
    args: { maxBytes: arg.integer(), name: args.name },
    async run(ctx, { maxBytes, name }) {
      const [recording] = await recorders[name].list(ctx);
      for (const file of await recording.files(ctx.author, { name: "me", maxBytes })) await ctx.send({ files: [file] });
    },
  }),
];

const find = async (c) => {
  for (const each of Object.values(recorders)) {
    const recording = await each.get(c.env.ctx, c.req.param("id"));
    if (recording) return recording;
  }
};
const routes = new Hono()
  .onError((error, c) => c.text(error.message, 500))
  .post("/start", async (c) => c.json(await recorders.tape.start(c.env.ctx, await c.req.json())))
  .post("/stop", async (c) => c.json(await recorders.tape.stop(c.env.ctx, await c.req.json())))
  .get("/current/:guild", async (c) => c.json((await recorders.tape.current(c.env.ctx, c.req.param())) ?? null))
  .get("/bucket", async (c) => c.json((await c.env.RECORDINGS.list()).objects.map(({ key }) => key)))
  .get("/:id", async (c) => c.json((await find(c)) ?? null))
  .delete("/:id", async (c) => c.json((await (await find(c)).delete()) ?? null))
  .post("/:id/:user", async (c) => c.body((await find(c)).read(c.req.param("user"), await c.req.json())));

const bot = createBot({
  prefix: "!",
  extensions: [
    extension({ name: "voice", commands, routes, recorders: Object.values(recorders) }),
    extension({
      name: "general",
      commands: [
        command({ name: "ping", run: (ctx) => ctx.reply("Pong") }),
        command({ name: "listen", run: (ctx) => ctx.waitFor("message", { from: "1", timeout: "1h" }) }),
        command({ name: "unload", run: (ctx) => ctx.bot.unload("voice") }),
      ],
    }),
  ],
});

export const Scope = bot.Scope;
export default bot.worker;
