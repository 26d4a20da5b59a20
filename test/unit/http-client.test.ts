import { once } from "node:events";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import * as v from "valibot";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { createClient, HttpError, HttpStatusError, retry } from "../../src/http/index.ts";
import { EdgecogError } from "../../src/index.ts";
import { failure, pour, serve } from "../support/server.ts";

describe("a request", () => {
  test("lays its path, query and headers over the client's", async () => {
    const server = await serve();
    const api = createClient({
      baseUrl: `${server.url}/v1?v=1`,
      headers: { "X-One": "a", "x-two": "b" },
      query: { key: "k", page: 1 },
    }).extend({ headers: new Headers({ "x-three": "c" }) });
    await api.get("/items?page=9", { query: { page: 2, tag: ["a b", "&"] }, headers: { "x-one": undefined } });
    for (const path of ["jobs:run", "", "//elsewhere/x", `${server.url}/next?sig=a%20b~`])
      await api.get(path, { query: { key: undefined, page: undefined } });
    expect(server.paths()).toEqual([
      "/v1/items?v=1&key=k&page=2&tag=a+b&tag=%26",
      "/v1/jobs:run?v=1",
      "/v1?v=1",
      "/v1/elsewhere/x?v=1",
      "/next?sig=a%20b~&v=1",
    ]);
    expect(server.requests[0].headers).toMatchObject({ "x-two": "b", "x-three": "c" });
    expect(server.requests[0].headers).not.toHaveProperty("x-one");
  });

  test("sends JSON, forms, files and streams", async () => {
    const server = await serve();
    const api = createClient({ baseUrl: server.url });
    await api.post("/", { json: { a: null } });
    await api.put("/", { form: { a: [1, 2], b: "é" } });
    await api.patch("/", { multipart: { note: "hi", file: new File(["text"], "a.txt") } });
    await api.request("report", "/", { body: new Blob(["str", "eam"]).stream() });
    const [json, form, multipart, stream] = server.requests;
    expect(json).toMatchObject({ body: '{"a":null}', headers: { "content-type": "application/json" } });
    expect(form).toMatchObject({ method: "PUT", body: "a=1&a=2&b=%C3%A9", headers: { "content-length": "16" } });
    const data = await new Response(multipart.body, { headers: multipart.headers }).formData();
    expect([data.get("note"), data.get("file").name, await data.get("file").text()]).toEqual(["hi", "a.txt", "text"]);
    expect(stream).toMatchObject({ method: "REPORT", body: "stream", headers: { "transfer-encoding": "chunked" } });
  });

  test("has basic or bearer auth, and the most specific wins", async () => {
    const server = await serve(({ headers }) => String(headers.authorization));
    const api = createClient({ baseUrl: server.url, auth: { bearer: "t" } });
    const options = [
      {},
      { auth: { username: "é", password: "p" } },
      { auth: false },
      { headers: { Authorization: "X" } },
    ];
    expect(await Promise.all(options.map((given) => api.get("/", given).text()))).toEqual([
      "Bearer t",
      `Basic ${Buffer.from("é:p").toString("base64")}`,
      "undefined",
      "X",
    ]);
  });

  test.each([
    ["SECRET", {}, "http-address"],
    ["file:///SECRET", {}, "http-address"],
    ["https://user:SECRET@api.example.com/", {}, "http-address"],
    ["/users/%2e%2e/../SECRET", { baseUrl: "https://api.example.com/v1" }, "http-address"],
    ["https://other.example.com/SECRET", { baseUrl: "https://api.example.com" }, "http-address"],
    ["https://api.example.com", { auth: { bearer: "SECRET\nx" } }, "invalid-value"],
    ["https://api.example.com", { auth: { bearer: undefined } }, "definition"],
    ["https://api.example.com", { json: 1, body: "SECRET" }, "definition"],
    ["https://api.example.com", { timeout: "soon" }, "definition"],
    ["https://api.example.com", { maxBytes: Number.NaN }, "definition"],
    ["https://api.example.com", { middleware: [() => {}] }, "definition"],
  ])("for %s with %j is refused unsent", async (url, options, code) => {
    const fetch = vi.fn();
    const error = await failure(createClient({ fetch }).post(url, options).json());
    expect(error.code).toBe(code);
    expect(error.message).not.toContain("SECRET");
    expect(fetch).not.toHaveBeenCalled();
  });

  test("passes middleware in order, and one can ask through its own client", async () => {
    const server = await serve(({ url }) => url);
    const order = [];
    const note = (name) => async (request, next) => {
      order.push(name);
      const response = await next(request);
      order.push(`/${name}`);
      return response;
    };
    const ask = async (request, next) => {
      order.push(await api.get("/inner", { middleware: [note("c")] }).text());
      return next(request);
    };
    const api = createClient({ baseUrl: server.url, middleware: [note("a"), ask, note("b")] });
    expect(await api.get("/outer").text()).toBe("/outer");
    expect(order).toEqual(["a", "c", "/c", "/inner", "b", "/b", "/a"]);
  });
});

describe("a response", () => {
  test("throws on its status, with its body and no secret", async () => {
    const server = await serve(({ url }) => [
      Number(url.slice(1, 4)),
      { "x-id": "7", "set-cookie": "a=b" },
      "e".repeat(9000),
    ]);
    const api = createClient({ baseUrl: server.url, query: { key: "SECRET" } });
    const error = await failure(api.get("/404/SECRET"));
    for (const Class of [HttpStatusError, HttpError, EdgecogError]) expect(error).toBeInstanceOf(Class);
    expect(error).toMatchObject({ code: "http-status", status: 404, headers: { "x-id": "7" }, body: "e".repeat(4096) });
    expect(error.stack + JSON.stringify(error)).not.toMatch(/SECRET|a=b/);
    expect((await api.get("/304")).status).toBe(304);
    expect((await api.get("/999", { throwOnStatus: false })).clone()).toMatchObject({ status: 999, ok: false });
    expect((await failure(api.get("/200", { throwOnStatus: (status) => status !== 201 }))).status).toBe(200);
  });

  test("is checked by a schema", async () => {
    const server = await serve(({ body }) => body);
    const echo = (body) => createClient().post(server.url, { body });
    expect(await echo('{"n":"2"}').json(z.object({ n: z.coerce.number() }))).toEqual({ n: 2 });
    expect(await echo("").json()).toBeUndefined();
    const errors = [
      await failure(echo('{"a":["SECRET"]}').json(v.object({ a: v.array(v.number()) }))),
      await failure(echo("<p>SECRET").json()),
    ];
    expect(errors).toMatchObject([
      { code: "http-json", issues: [{ path: "a.0" }] },
      { code: "http-json", issues: [] },
    ]);
    expect(errors.join()).not.toContain("SECRET");
  });

  test.each([
    ["never starts", () => {}, { timeout: 150 }, "http-timeout", "raise timeout"],
    ["stalls", (out) => out.write("a"), { timeout: 150 }, "http-timeout", "raise timeout"],
    ["stalls", (out) => out.write("a"), { idleTimeout: 150 }, "http-timeout", "raise idleTimeout"],
    ["drips for ever", (out) => pour(out, "a"), { timeout: 150, idleTimeout: "10s" }, "http-timeout", "raise timeout"],
    ["pours for ever", (out) => pour(out, "a".repeat(500_000)), {}, "http-size", "cut off at 10485760 bytes"],
    ["breaks off", (out) => out.write("a", () => out.destroy()), {}, "http-network", "connection for GET"],
    [
      "swells when unpacked",
      (out) => out.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("a".repeat(99_999))),
      { maxBytes: 5000 },
      "http-size",
      "raise maxBytes",
    ],
  ])("that %s is cut off (%#)", async (_, write, options, code, words) => {
    const server = await serve((_seen, response) => void write(response));
    const read = (stream) => failure(createClient(options).get(server.url, { stream }).text());
    for (const error of await Promise.all([read(false), read(true)]))
      expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    await expect.poll(() => server.requests.filter(({ closed }) => !closed)).toEqual([]);
  });

  test("streams before it has ended, and cancelling or aborting closes the connection", async () => {
    const server = await serve((_seen, response) => void response.write("first"));
    const controller = new AbortController();
    const open = async (signal) => (await createClient().get(server.url, { stream: true, signal })).body.getReader();
    const [cancelled, aborted] = [await open(), await open(controller.signal)];
    for (const reader of [cancelled, aborted]) expect(String(Buffer.from((await reader.read()).value))).toBe("first");
    await cancelled.cancel();
    controller.abort(new Error("mine"));
    expect(await failure(aborted.read())).toBe(controller.signal.reason);
    await expect.poll(() => server.requests.map(({ closed }) => closed)).toEqual([true, true]);
  });

  test("leaves no timer, even unread or given up in a retry's pause", async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const api = createClient({ baseUrl: "https://api.example.com", idleTimeout: "1m", fetch: () => new Response("a") });
    await api.get("/");
    await api.get("/", { stream: true });
    expect(vi.getTimerCount()).toBe(0);
    const fetch = () => new Response(null, { status: 503 });
    const error = failure(api.get("/", { fetch, timeout: "1s", middleware: [retry({ delay: "9s" })] }));
    await vi.advanceTimersByTimeAsync(1000);
    expect([(await error).code, vi.getTimerCount()]).toEqual(["http-timeout", 0]);
  });

  test("that fails in the runtime's words keeps the URL out of them", async () => {
    const fetch = ({ url }) => Promise.reject(new TypeError(`Cannot load: ${url}`));
    const error = await failure(createClient({ fetch }).get("https://api.example.com/SECRET?SECRET"));
    expect([error.code, error.cause]).toEqual(["http-network", undefined]);
    expect(error.message).toContain("(Cannot load: …)");
  });
});

describe("a redirect", () => {
  const redirecting = () =>
    serve(({ url }) => (url === "/end" ? "end" : [Number(url.slice(1, 4)), { location: url.slice(4) || url }]));

  test.each([
    [301, "POST", "GET", ""],
    [302, "PUT", "PUT", "1"],
    [303, "PUT", "GET", ""],
    [307, "POST", "POST", "1"],
    [308, "POST", "POST", "1"],
  ])("of %i turns %s into %s, and keeps credentials at home", async (status, method, then, body) => {
    const server = await redirecting();
    const response = await createClient({ auth: { bearer: "t" } }).request(method, `${server.url}/${status}/end`, {
      json: 1,
    });
    expect(response).toMatchObject({ url: `${server.url}/end`, redirected: true });
    expect(server.requests[1]).toMatchObject({ method: then, body, headers: { authorization: "Bearer t" } });
    expect("content-type" in server.requests[1].headers).toBe(body !== "");
  });

  test("can be taken, refused or bounded, and takes no body abroad and no stream twice", async () => {
    const [server, other] = [await redirecting(), await serve()];
    const api = createClient({ baseUrl: server.url });
    expect((await api.get("/302/end", { redirect: "manual" })).headers.get("location")).toBe("/end");
    expect((await failure(api.get("/302", { maxRedirects: 3 }))).message).toContain("more than 3 times");
    expect(server.requests).toHaveLength(5);
    const refused = [
      api.get("/302/end", { redirect: "error" }),
      api.post(`/307${other.url}`, { form: { password: "p" } }),
      api.post("/307/end", { body: new Blob(["a"]).stream() }),
    ];
    for (const error of await Promise.all(refused.map(failure))) expect(error.code).toBe("http-redirect");
    expect(other.requests).toEqual([]);
    expect(server.paths()).not.toContain("/end");
  });
});

test("a WebSocket has the client's address, auth and middleware, and misses no first message", async () => {
  const server = await serve();
  const paths = [];
  const middleware = [(request, next) => paths.push(new URL(request.url).pathname) && next(request)];
  const api = createClient({ baseUrl: server.url.replace("http", "ws"), auth: { bearer: "t" }, middleware });
  const socket = await api.websocket("/socket", { protocols: ["chat"] });
  expect((await once(socket, "message"))[0].data).toBe("hello Bearer t");
  socket.send(new Uint8Array([7]));
  expect((await once(socket, "message"))[0].data).toEqual(new Uint8Array([7]).buffer);
  expect([socket.protocol, paths]).toEqual(["chat", ["/socket"]]);
  socket.close();
  expect((await failure(api.websocket("/none"))).code).toBe("http-network");
});

test.each([
  ['export * from "edgecog"', []],
  ['export { createClient, logger, retry, tokenRefresh } from "edgecog/http"', ["src/http"]],
  ['export { addressGuard } from "edgecog/http"', ["src/http", "ipaddr.js"]],
  ['export { cookieJar } from "edgecog/http"', ["src/http", "tough-cookie"]],
  ['export { digestAuth } from "edgecog/http"', ["src/http", "@noble/hashes/legacy"]],
])("%s bundles only %j", async (contents, expected) => {
  const { metafile } = await build({
    stdin: { contents, resolveDir: "." },
    ...{ bundle: true, write: false, metafile: true, format: "esm", conditions: ["workerd"] },
    external: ["cloudflare:*", "node:*"],
  });
  const files = Object.keys(Object.values(metafile.outputs)[0].inputs).join();
  const parts = ["src/http", "ipaddr.js", "tough-cookie", "@noble/hashes/legacy"];
  expect(parts.filter((part) => files.includes(part))).toEqual(expected);
});

test.each([
  ["text/plain; charset=ISO-8859-1", "latin1"],
  ['text/html;charset="utf-16le"', "utf16le"],
  ["text/plain; charset=nonsense", "utf8"],
  ["text/plain", "utf8"],
])("text() reads %s", async (type, encoding) => {
  const fetch = async () => new Response(Buffer.from("café", encoding), { headers: { "content-type": type } });
  expect(await createClient({ fetch }).get("https://example.com/").text()).toBe("café");
});

test("a middleware can send a request with a body twice", async () => {
  const bodies = [];
  const fetch = async (request) => new Response(null, { status: bodies.push(await request.text()) > 1 ? 200 : 503 });
  const again = async (request, next) => {
    await next(request);
    return next(request);
  };
  await createClient({ fetch, middleware: [again] }).post("https://example.com/", { json: 1 });
  expect(bodies).toEqual(["1", "1"]);
});
