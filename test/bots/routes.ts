import { arg, command, createBot, extension, job, store } from "edgecog";
import { Hono } from "hono";
import { bearerAuth } from "hono/bearer-auth";
import { HTTPException } from "hono/http-exception";
import { streamText } from "hono/streaming";

const visits = store("visits", { per: "guild", initial: 0 });
const note = job("note", (ctx, { channel, text }) => ctx.send(channel, text));

const exchange = ({ ctx, CLIENT_SECRET: client_secret }) =>
  ctx.api.oauth2.tokenExchange({ client_id: "1", client_secret, grant_type: "authorization_code", code: "stale" });

const routes = new Hono()
  .use("/private/*", bearerAuth({ token: "open-sesame" }))
  .get("/", (c) => c.json([c.req.path, c.env.DISCORD_APPLICATION_ID]))
  .get("/away", (c) => c.redirect("/site/"))
  .get("/broken", () => Promise.reject(new Error("broken")))
  .get("/teapot", () => Promise.reject(new HTTPException(418)))
  .get("/leak", (c) =>
    Promise.reject(new Error(`No answer from https://example.com/?key=${encodeURIComponent(c.env.CLIENT_SECRET)}`)),
  )
  .get("/callback", ({ env }) => exchange(env))
  .get("/printed", (c) =>
    exchange(c.env).catch((error) =>
      c.text(String(console.log("Failed:", JSON.stringify(error), error.requestBody.json?.toString()))),
    ),
  )
  .get("/sleep", (c) => c.env.ctx.sleep("1h").catch((error) => c.text(error.message)))
  .post("/private/visit/:guild", async (c) =>
    c.json(await visits.update(c.env.ctx, (n) => n + 1, c.req.param("guild"))),
  )
  .post("/private/say/:channel", async (c) =>
    c.json((await c.env.ctx.send(c.req.param("channel"), await c.req.text())).id),
  )
  .post("/private/after/:channel", (c) => {
    const channel = c.req.param("channel");
    c.executionCtx.waitUntil(fetch(`${c.env.OUTSIDE}/gate`).then(() => c.env.ctx.send(channel, "afterwards")));
    return c.body(null, 202);
  })
  .post("/private/note/:channel", async (c) =>
    c.json(
      await note.schedule(
        c.env.ctx,
        0,
        { channel: c.req.param("channel"), text: "noted" },
        { key: c.req.query("key") },
      ),
    ),
  )
  .get("/stream/:guild", (c) =>
    streamText(
      c,
      async (stream) => void (await stream.write(String(await visits.get(c.env.ctx, c.req.param("guild"))))),
    ),
  )
  .post("/echo", async (c) => c.text(await c.req.text()))
  .post("/private/unload", (c) => c.env.ctx.bot.unload("site").then(() => c.text("unloaded")))
  .all("*", (c) => c.text("caught", 418));

const bot = createBot({
  prefix: "!",
  onFailure: (_, { handler, message }) => console.log(`Told: ${handler}, ${message}`),
  extensions: [
    extension({ name: "site", routes, tasks: [note] }),
    extension({ name: "plain", routes: { fetch: () => Promise.reject(new Error("plainly broken")) } }),
    extension({
      name: "own",
      routes: new Hono().get("/", () => Promise.reject(new Error("handled"))).onError((_, c) => c.text("Mine")),
    }),
    extension({
      name: "chat",
      commands: [
        command({ name: "visits", run: async (ctx) => ctx.reply(String(await visits.get(ctx))) }),
        command({ name: "load", args: { name: arg.string() }, run: (ctx, { name }) => ctx.bot.load(name) }),
      ],
    }),
  ],
});
export const Scope = bot.Scope;
export default bot.worker;
