import { Hono } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { Refusal, Unsupported } from "./errors.ts";
import type { UploadedFile } from "./message-rules.ts";
import type { RateLimits } from "./rate-limits.ts";
import type { Api, ApiEnv, RouteContext } from "./routes/access.ts";

const PREFIX = "/api/v10";
const MAX_REQUEST_BYTES = 25 * 1024 * 1024;
const OF_LOGIN = /^\w+ \/oauth2\/(?:token|authorize)|^GET \/users\/@me(?:\/guilds(?:\/\d+\/member)?)? Bearer ./;
const NEEDS_NO_TOKEN = /^\/(?:gateway$|interactions\/|webhooks\/\d+\/)/;

/** A request that the local Discord got. `status` and `response` are filled in when it has been answered. */
export interface RestCall {
  method: string;
  path: string;
  query: Record<string, string | undefined>;
  body: unknown;
  status: number;
  response: unknown;
  /** Set if a test has answered the request instead of Discord. */
  isStubbed?: true;
}

/** Intercepts a request, to make Discord slow or faulty. `proceed` lets Discord handle the request. */
export type Interceptor = (call: RestCall, proceed: () => Promise<Response>) => Response | Promise<Response>;

export interface RestApiOptions {
  token: string;
  /** The routes of OAuth2, which check their own tokens and read their own bodies. */
  login: Hono;
  rateLimits: RateLimits | undefined;
  interceptor(): Interceptor | undefined;
  record: ((call: RestCall) => void) | undefined;
  /** Reports something that the local Discord lacks. `call` looks like `GET /voice/regions`. */
  unsupported(what: string, call: string): void;
}

const callOf = (c: RouteContext): string => `${c.req.method} ${c.req.path.replace(PREFIX, "")}`;

/** Creates the REST API, with what its routes share: the token check, the body, rate limits and Discord's errors. */
export function createApi(options: RestApiOptions, addRoutes: (api: Api) => void): Api {
  const app = new Hono<ApiEnv>();
  app.use(`${PREFIX}/*`, async (c, next) => {
    const path = c.req.path.slice(PREFIX.length);
    const call: RestCall = {
      method: c.req.method,
      path,
      query: c.req.query(),
      body: undefined,
      status: 0,
      response: undefined,
    };
    options.record?.(call);
    const unreadable = await readBody(c).catch((error: Error) => error);
    call.body = c.var.body;

    const proceed = async (): Promise<Response> => {
      const { authorization = "" } = c.req.header();
      const isLogin = OF_LOGIN.test(`${call.method} ${path} ${authorization}`);
      if (!isLogin && !NEEDS_NO_TOKEN.test(path) && authorization !== `Bot ${options.token}`) {
        return Response.json({ message: "401: Unauthorized", code: 0 }, { status: 401 });
      }
      const { headers, refusal } = options.rateLimits?.judge(call.method, path, call.body) ?? {};
      if (refusal) return Response.json(refusal, { status: 429, headers });
      if (unreadable && !isLogin) return explain(unreadable, c);
      await next();
      for (const [name, value] of Object.entries(headers ?? {})) c.res.headers.set(name, value);
      return c.res;
    };
    const response = await (options.interceptor()?.(call, proceed) ?? proceed());
    call.status = response.status;
    if (options.record && response.headers.get("content-type")?.includes("json"))
      call.response = await response.clone().json();
    // `c.res` is cleared before it is set, or Hono would merge in the headers of a response that an interceptor has
    // thrown away.
    c.res = undefined;
    c.res = response;
  });
  addRoutes(app.route("/", options.login).basePath(PREFIX));

  const explain = (error: Error, c: RouteContext): Response => {
    if (error instanceof Refusal) return c.json(error.body, error.status as ContentfulStatusCode);
    const what = error instanceof Unsupported ? error.message : `a way to handle this request (${error.stack})`;
    options.unsupported(what, callOf(c));
    // A request that the local Discord cannot handle gets status 418, because a bot would take a 404 for "no such
    // thing", and would retry a 5xx.
    return c.json({ message: `The local Discord lacks ${what}.`, code: 0 }, 418);
  };
  return app.onError(explain).notFound((c) => explain(new Unsupported(callOf(c)), c));
}

async function readBody(c: RouteContext): Promise<undefined> {
  const files: UploadedFile[] = [];
  c.set("files", files);
  if (c.req.method === "GET") return;
  const bytes = await c.req.arrayBuffer();
  if (bytes.byteLength > MAX_REQUEST_BYTES) throw new Refusal(413, 40005, "Request entity too large");
  const type = c.req.header("content-type") ?? "";
  let json = "";
  if (type.startsWith("multipart/form-data")) {
    for (const [field, value] of await new Response(bytes, { headers: { "content-type": type } }).formData()) {
      if (typeof value !== "string") files.push({ name: value.name, type: value.type, data: await value.bytes() });
      else if (field === "payload_json") json = value;
    }
  } else if (bytes.byteLength > 0) {
    if (!type.startsWith("application/json")) throw new Refusal(400, 50035, "Invalid Form Body");
    json = Buffer.from(bytes).toString();
  }
  try {
    if (json) c.set("body", JSON.parse(json));
  } catch {
    throw new Refusal(400, 50109, "The request body contains invalid JSON.");
  }
}
