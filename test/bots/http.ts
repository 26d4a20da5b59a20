import { env } from "cloudflare:workers";
import { arg, command, createBot, extension } from "edgecog";
import { addressGuard, cookieJar, createClient, digestAuth, HttpStatusError, retry, tokenRefresh } from "edgecog/http";

const api = createClient({ baseUrl: env.API, auth: { bearer: "SECRET" }, query: { key: env.KEY ?? "SECRET" } });

const refresh = async () => ({ token: await shared.post("/token", { middleware: [] }).text() });
const shared = createClient({ baseUrl: env.API, middleware: [tokenRefresh({ refresh })] });

const session = createClient({
  baseUrl: env.API,
  middleware: [retry({ delay: 1 }), cookieJar(), digestAuth({ username: "u", password: "p" })],
});

const explain = (error) => `${error.code}: ${error.message}`;

const handlers = {
  async steps(ctx) {
    if (env.INSERTED) await api.post("/count", { ctx, json: "inserted" });
    const counts = await Promise.all([1, 2].map(() => api.post("/count", { ctx }).text()));
    const bytes = await api.get("/SECRET/bytes", { ctx });
    const refused = await api.get("/teapot", { ctx }).catch((error) => error);
    const large = await api.get("/large", { ctx }).catch(explain);
    const summary = JSON.stringify({
      counts,
      bytes: [bytes.redirected, bytes.headers.get("x-id"), ...new Uint8Array(await bytes.arrayBuffer())],
      refused: [refused instanceof HttpStatusError, refused.status, refused.body],
      large,
    });
    await ctx.reply(summary);
    await ctx.sleep("1h");
    return summary;
  },
  async socket() {
    const socket = await api.websocket("/socket", { protocols: ["chat"] });
    const heard = [];
    const done = Promise.withResolvers();
    socket.addEventListener("message", ({ data }) => {
      if (heard.push(typeof data === "string" ? data : new Uint8Array(data).join()) === 2) done.resolve();
    });
    socket.send(new Uint8Array([1, 2]));
    await done.promise;
    socket.close();
    return [...heard, socket.protocol, await api.websocket("/none").catch(({ status }) => status)].join("|");
  },
  async bounds() {
    const requests = [
      api.get("/silent", { timeout: 200 }),
      api.get("/stall", { idleTimeout: 200 }),
      api.get("/stall", { timeout: 200, stream: true }),
      api.get("/pour", { maxBytes: 5000 }),
      api.get("/pour", { maxBytes: 5000, stream: true }),
      api.get("/cut"),
    ];
    return (await Promise.all(requests.map((pending) => pending.text().catch(({ code }) => code)))).join();
  },
  async guard() {
    const sent = [];
    const fetch = ({ url }) => sent.push(url) && Response.redirect("http://0x7f.1/");
    const guarded = createClient({ fetch, middleware: [addressGuard()] });
    const urls = ["https://example.com/", "http://①②⑦.1/", "http://[::ffff:10.0.0.1]/"];
    return [...(await Promise.all(urls.map((url) => guarded.get(url).catch(({ code }) => code)))), ...sent].join();
  },
  session: () => session.put("/session", { multipart: { file: new File(["text"], "a.txt") } }).text(),
  token: async (ctx) => (await Promise.all(Array.from({ length: 10 }, () => shared.get("/me", { ctx }).text()))).join(),
};

const run = command({
  name: "run",
  args: { name: arg.string() },
  run: async (ctx, { name }) => ctx.reply(await handlers[name](ctx)),
});

const bot = createBot({ prefix: "!", extensions: [extension({ name: "http", commands: [run] })] });
export const Scope = bot.Scope;
export default bot.worker;
