import { currentFrame, fetchFrom, unrecorded } from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { toMilliseconds } from "../values/index.ts";
import { chain } from "./chain.ts";
import { Deadline } from "./deadline.ts";
import { labelOf } from "./errors.ts";
import { follow } from "./redirects.ts";
import { bodyOf, merge, toRequest, urlOf } from "./request.ts";
import { toPending, toStatusError } from "./response.ts";
import { asStep } from "./step.ts";
import { exchange, type TransportOptions } from "./transport.ts";
import type { HttpOptions, PendingResponse, RequestOptions, WebSocketOptions } from "./types.ts";
import { Handshake } from "./websocket.ts";

type Verb = (url: string | URL, options?: RequestOptions) => PendingResponse;

/** An HTTP client. It holds no connection and no timer, so one client at module level can serve every guild. */
export interface HttpClient {
  get: Verb;
  head: Verb;
  post: Verb;
  put: Verb;
  patch: Verb;
  delete: Verb;
  /** Makes a request with any method. */
  request(method: string, url: string | URL, options?: RequestOptions): PendingResponse;
  /**
   * Opens a WebSocket, and resolves when it is open. Add your listeners before you await anything else, or you may miss
   * messages. The connection is never recorded as a step.
   */
  websocket(url: string | URL, options?: WebSocketOptions): Promise<WebSocket>;
  /** Returns a new client, in which these options override the options of this client. */
  extend(options: HttpOptions): HttpClient;
}

function boundsOf(options: HttpOptions): { ms: number; idleMs: number | undefined; maxBytes: number } {
  const { timeout = "30s", idleTimeout, maxBytes = 10 * 1024 * 1024, maxRedirects = 0 } = options;
  for (const [name, value] of Object.entries({ maxBytes, maxRedirects }))
    if (!(typeof value === "number" && value >= 0))
      throw new DefinitionError(`A request's ${name} is ${value}. Give a number, 0 or more.`);
  return {
    ms: toMilliseconds(timeout, "A request's timeout"),
    idleMs: idleTimeout === undefined ? undefined : toMilliseconds(idleTimeout, "A request's idleTimeout"),
    maxBytes,
  };
}

function send(request: Request, options: RequestOptions): Promise<Response> {
  const { ms, ...bounds } = boundsOf(options);
  const deadline = new Deadline(labelOf(request), ms, options.signal);
  const transport: TransportOptions = {
    ...bounds,
    deadline,
    fetch: options.fetch ?? ((outgoing) => fetch(outgoing)),
    stream: options.stream === true,
    manual: options.redirect === "manual",
  };
  const next = chain(options.middleware ?? [], (last, hops) =>
    follow(last, hops, (outgoing, redirected) => exchange(outgoing, redirected, transport), options),
  );
  return deadline.race(() => next(new Request(request, { signal: deadline.signal })));
}

async function call(
  method: string,
  url: string | URL,
  options: RequestOptions,
): Promise<{ label: string; response: Response }> {
  const { ctx, throwOnStatus = true } = options;
  if (ctx && options.stream)
    throw new DefinitionError("A stream cannot be recorded as a step. Leave out ctx, and read it inside ctx.once.");
  const body = bodyOf(options);
  const request = toRequest(method.toUpperCase(), urlOf(url, options), body, options);
  const label = labelOf(request);
  if (!ctx) currentFrame()?.world?.noteOutside?.(fetchFrom(request.url));
  // Nothing is awaited before the step is taken below, so concurrent requests become steps in the order in which the
  // handler made them.
  const sending = (): Promise<Response> => unrecorded(() => send(request, options));
  const response = await (ctx ? asStep(ctx, request, body, sending) : sending());
  const { status } = response;
  if (typeof throwOnStatus === "function" ? throwOnStatus(status) : throwOnStatus && status >= 400)
    throw await toStatusError(label, response);
  return { label, response };
}

async function connect(url: string | URL, options: WebSocketOptions): Promise<WebSocket> {
  const asHttp = (address: string | URL): string => String(address).replace(/^ws(s?):/i, "http$1:");
  const baseUrl = options.baseUrl && asHttp(options.baseUrl);
  const request = toRequest("GET", urlOf(asHttp(url), { ...options, baseUrl }), undefined, options);
  const handshake = new Handshake(options.protocols ?? [], options.fetch);
  try {
    const response = await unrecorded(() =>
      send(request, { ...options, redirect: "error", fetch: (last) => handshake.send(last) }),
    );
    const socket = handshake.take();
    if (socket) return socket;
    throw await toStatusError(labelOf(request), response);
  } finally {
    handshake.abandon();
  }
}

/**
 * Creates an HTTP client that is built on `fetch`. The options are the defaults for all its requests. Pass `ctx` with a
 * request to record the response as a step, so that a replayed handler does not send the request again. See
 * docs/http.md.
 *
 * ```ts
 * const api = createClient({ baseUrl: "https://api.example.com/v1", timeout: "10s" });
 * await ctx.reply(await api.get("/forecast", { ctx, query: { city: "Oslo" } }).text());
 * ```
 */
export function createClient(defaults: HttpOptions = {}): HttpClient {
  boundsOf(defaults);
  const request: HttpClient["request"] = (method, url, options = {}) =>
    toPending(call(method, url, merge(defaults, options)));
  const verb =
    (method: string): Verb =>
    (url, options) =>
      request(method, url, options);
  return {
    get: verb("GET"),
    head: verb("HEAD"),
    post: verb("POST"),
    put: verb("PUT"),
    patch: verb("PATCH"),
    delete: verb("DELETE"),
    request,
    websocket: (url, options = {}) => connect(url, merge(defaults, options)),
    extend: (options) => createClient(merge(defaults, options)),
  };
}
