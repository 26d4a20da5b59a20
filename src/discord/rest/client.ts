import {
  DiscordAPIError,
  HTTPError,
  type InternalRequest,
  RateLimitError,
  type RawFile,
  REST,
  RESTEvents,
  type ResponseLike,
} from "@discordjs/rest";
import { RESTJSONErrorCodes } from "discord-api-types/v10";
import {
  BlockedError,
  InvalidTokenError,
  NetworkError,
  OutOfSubrequests,
  RateLimitedError,
} from "../../errors/index.ts";
import { apiRoot, cleanToken } from "../../protocol/index.ts";
import { delay } from "../../values/index.ts";
import { Pacer, type TakeTurn } from "./pacer.ts";
import { type PermissionsIn, SendPermissions } from "./send-permissions.ts";

/** The longest rate limit that a call waits out. For a longer limit, the call throws a `RateLimitedError`. */
const MAX_WAIT_MS = 20_000;
/**
 * A wait for a route's limit that is longer than this is reported to the pacer. Shorter waits, as between reactions,
 * are routine.
 */
const LONG_HOLD_MS = 1000;
const TIMEOUT_MS = 30_000;
/** The pauses before each retry after a 5xx, a network error or `POST_NOT_BEGUN`. */
const RETRY_MS = [200, 1000, 3000, 10_000];
/**
 * After Discord has refused the bot's token, each call with that token throws an `InvalidTokenError` for this long,
 * without a request.
 */
const REFUSED_TOKEN_MS = 600_000;
/** Discord's error code for a message in a forum post whose first message has not arrived yet. */
const POST_NOT_BEGUN = 40058;

/**
 * The token that Discord has refused and the routes that Cloudflare has blocked, each with the time until which no call
 * is made with it. All the scopes of an isolate share this, since they share a token and an address.
 */
const stopped = { token: "", tokenUntil: 0, routes: new Map<string, number>() };

const decoder = new TextDecoder();

/** Whether a call failed because Discord is out of reach for now. */
export function isOutage(error: unknown): boolean {
  return error instanceof HTTPError || error instanceof NetworkError || error instanceof BlockedError;
}

/**
 * Whether a call that failed in an outage may still have been carried out. A 502 or a 503 is taken to mean that the
 * call did not reach Discord's own servers.
 */
export function mayHaveActed(error: unknown): boolean {
  return error instanceof NetworkError || (error instanceof HTTPError && error.status !== 502 && error.status !== 503);
}

export interface Retry {
  /**
   * Set if Discord would carry the call out twice if it got it twice. The call is then not retried after an error that
   * leaves open whether it was carried out.
   */
  unrepeatable?: boolean;
  /** Set if an earlier attempt may have reached Discord. */
  repeat?: boolean;
  /**
   * Is called before the call is sent again, to look for the result of an earlier attempt. If it finds one, that is the
   * call's result and nothing is sent. It returns `undefined` otherwise.
   */
  findEarlier?(): Promise<unknown>;
}

export interface ClientOptions {
  token: string;
  apiUrl: string | undefined;
  takeTurn: TakeTurn;
  permissionsIn: PermissionsIn;
  /**
   * Is called when only one request is left of a rate limit, which resets in `ms` milliseconds. `line` names the limit,
   * as `lineOf` does.
   */
  nearLimit(line: string, ms: number): void;
  /** Calls `send`, and calls it again if Cloudflare has refused it as one subrequest too many. */
  subrequest<T>(send: () => Promise<T>): Promise<T>;
  /** The bot's clock, for the times at which long rate limits, blocks and refusals end. */
  now(): number;
}

/**
 * One scope's client for Discord's REST API: `@discordjs/rest`, with what it needs to share a token with other scopes.
 */
export class DiscordClient {
  readonly rest: REST;
  readonly #token: string;
  readonly #now: () => number;
  readonly #nearLimit: ClientOptions["nearLimit"];
  readonly #subrequest: ClientOptions["subrequest"];
  readonly #pacer: Pacer;
  /**
   * For each call that has met a rate limit too long to wait out, when that limit ends. Until then, a call with the
   * same method, path and body field names throws without a request. Discord's headers do not announce some of these
   * limits, such as the limit on renaming a channel.
   */
  readonly #limitedUntil = new Map<string, number>();

  constructor({ token, apiUrl, takeTurn, permissionsIn, nearLimit, subrequest, now }: ClientOptions) {
    this.#subrequest = subrequest;
    this.#nearLimit = nearLimit;
    this.#token = cleanToken(token);
    this.#now = now;
    this.#pacer = new Pacer(takeTurn);
    const sends = new SendPermissions(permissionsIn, now);
    this.rest = new REST({
      api: apiRoot(apiUrl),
      // The library's sweepers are turned off, because their intervals would keep the Durable Object from hibernating.
      hashSweepInterval: 0,
      handlerSweepInterval: 0,
      // The library's global limit, retries and time-out are turned off, because this class has its own.
      globalRequestsPerSecond: Number.POSITIVE_INFINITY,
      retries: 0,
      timeout: 2 ** 31 - 1,
      rejectOnRateLimit: ({ retryAfter }) => retryAfter > MAX_WAIT_MS,
      makeRequest: (url, init) => sends.guard(url, init as RequestInit, () => this.#send(url, init as RequestInit)),
    }).setToken(this.#token);
    // The library clears its token if a request that carried the token gets a 401, even from a route that does not take
    // a bot's token. So `setToken` is made to do nothing.
    this.rest.setToken = () => this.rest;
    keepQueuesWhenBucketsAreNamed(this.rest);
    this.rest.on(RESTEvents.RateLimited, ({ retryAfter }) => {
      if (retryAfter > LONG_HOLD_MS) this.#pacer.held();
    });
  }

  async request(request: InternalRequest, { repeat = false, findEarlier, unrepeatable }: Retry = {}): Promise<unknown> {
    const call = this.#limitedUntil.size > 0 ? callOf(request) : "";
    const until = this.#limitedUntil.get(call) ?? 0;
    if (until > this.#now()) throw new RateLimitedError(until);
    this.#limitedUntil.delete(call);
    const files = request.files && (await Promise.all(request.files.map(withData)));
    if (this.rest.handlers.size > 500) this.rest.handlers.sweep((handler) => handler.inactive);

    for (let tries = 0; ; tries++) {
      try {
        const earlier = repeat || tries > 0 ? await findEarlier?.() : undefined;
        return earlier ?? (await this.rest.request(files ? { ...request, files } : request));
      } catch (error) {
        if (error instanceof RateLimitError) {
          this.#limitedUntil.set(callOf(request), this.#now() + error.retryAfter);
          throw new RateLimitedError(this.#now() + error.retryAfter);
        }
        // The request's body is removed from the error. That body has the client's secret or a user's token, and a
        // handler may well print the whole error.
        if (request.fullRoute.startsWith("/oauth2/token")) Object.assign(error as object, { requestBody: {} });
        // If a retried DELETE finds nothing, the first attempt most likely deleted it.
        const gone =
          error instanceof DiscordAPIError &&
          error.status === 404 &&
          request.method === "DELETE" &&
          error.code !== RESTJSONErrorCodes.UnknownWebhook;
        if (gone && (repeat || tries > 0)) return undefined;
        const pause = RETRY_MS[tries];
        // A forum post accepts no message until its first message has arrived, which can be after its THREAD_CREATE.
        const isEarly = error instanceof DiscordAPIError && error.code === POST_NOT_BEGUN;
        const isRetryable = error instanceof HTTPError || error instanceof NetworkError || isEarly;
        if (pause === undefined || !isRetryable) throw error;
        if (unrepeatable && mayHaveActed(error)) throw error;
        await delay(pause);
      }
    }
  }

  async #send(url: string, init: RequestInit): Promise<ResponseLike> {
    // Calls without the token, such as those of interactions and webhooks, do not count towards the global limit.
    const usesToken = (init.headers as Record<string, string>).Authorization === `Bot ${this.#token}`;
    for (;;) {
      const attempt = async (): Promise<ResponseLike | undefined> =>
        this.#judge(url, init, await this.#fetch(url, init, usesToken), usesToken);
      const response = await (usesToken ? this.#pacer.pace(attempt) : attempt());
      if (response) return response;
    }
  }

  async #fetch(url: string, { method, headers, body, signal }: RequestInit, usesToken: boolean): Promise<ResponseLike> {
    const blockedUntil = (stopped.routes.size > 0 && stopped.routes.get(routeOf(method, url))) || 0;
    if (blockedUntil > this.#now()) throw new BlockedError(blockedUntil);
    if (usesToken && stopped.token === this.#token && stopped.tokenUntil > this.#now()) throw new InvalidTokenError();
    signal?.throwIfAborted();
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), TIMEOUT_MS);
    try {
      const response = await this.#subrequest(() => fetch(url, { method, headers, body, signal: timeout.signal }));
      // The body is read here, so that a body that stalls or breaks off counts as a network error.
      const bytes = await response.arrayBuffer();
      return answerOf(response, bytes);
    } catch (cause) {
      throw OutOfSubrequests.from(cause) ?? new NetworkError("Discord could not be reached.", { cause });
    } finally {
      clearTimeout(timer);
    }
  }

  /**
   * Handles the refusals that concern every scope. It throws for a refused token or Cloudflare's block, and returns
   * `undefined` if the request should be sent again after a short global limit. Any other response is returned.
   */
  async #judge(
    url: string,
    init: RequestInit,
    response: ResponseLike,
    usesToken: boolean,
  ): Promise<ResponseLike | undefined> {
    const { status, headers } = response;
    if (status === 401 && usesToken && (await this.#isTokenRefused(init))) {
      Object.assign(stopped, { token: this.#token, tokenUntil: this.#now() + REFUSED_TOKEN_MS });
      throw new InvalidTokenError();
    }
    if (headers.get("x-ratelimit-remaining") === "1") this.#tellNearLimit(url, init, headers);
    if (status !== 429) return response;
    const wait = Number(headers.get("retry-after")) * 1000;
    // Discord's own 429s carry its rate limit headers. A 429 without them is Cloudflare's block, error 1015.
    if (!["scope", "global", "bucket"].some((name) => headers.has(`x-ratelimit-${name}`))) {
      // Only this route is stopped, since the block may cover no other, as with invites. If it covers all, each route
      // finds out with one call.
      const until = this.#now() + (wait || 60_000);
      stopped.routes.set(routeOf(init.method, url), until);
      throw new BlockedError(until);
    }
    if (!headers.has("x-ratelimit-global") || !usesToken || wait > MAX_WAIT_MS) return response;
    this.#pacer.refused(wait || 1000);
    return undefined;
  }

  /**
   * Calls `nearLimit` for a rate limit that has one request left, so that the request can be reserved. It does nothing
   * for a limit of two or fewer, where reserving one would at least halve the speed, or for a limit too long to wait
   * out.
   */
  #tellNearLimit(url: string, { method = "GET" }: RequestInit, headers: ResponseLike["headers"]): void {
    const ms = Number(headers.get("x-ratelimit-reset-after")) * 1000;
    const { api, version } = this.rest.options;
    const path = url.slice(`${api}/v${version}`.length).replace(/\?.*/, "");
    if (Number(headers.get("x-ratelimit-limit")) > 2 && ms <= MAX_WAIT_MS) this.#nearLimit(lineOf(method, path), ms);
  }

  /**
   * Whether Discord refuses the bot's token. A 401 can also mean that a route wants a user's or a webhook's token, so
   * this asks a route that accepts any bot's token.
   */
  async #isTokenRefused({ headers }: RequestInit): Promise<boolean> {
    const { Authorization = "", "User-Agent": agent = "" } = headers as Record<string, string>;
    const init = { method: "GET", headers: { Authorization, "User-Agent": agent } };
    const { api, version } = this.rest.options;
    return (await this.#fetch(`${api}/v${version}/users/@me`, init, true)).status === 401;
  }
}

/** Returns a request's route, without the ids, codes, tokens and emoji that differ from call to call. */
function routeOf(method: string | undefined, url: string): string {
  const path = url.replace(/\?.*/, "").replace(/\/\d+(?=\/|$)/g, "/:id");
  return `${method} ${path.replace(/(\/(?:invites|templates|reactions|(?:webhooks|interactions)\/:id))\/[^/]+/g, "$1/:name")}`;
}

/**
 * Names the line of calls that share a rate limit. Discord counts each route separately for each channel, guild or
 * webhook.
 */
export function lineOf(method: string, path: string): string {
  return `${routeOf(method, path)} ${/^\/(?:channels|guilds|webhooks)\/(\d+)/.exec(path)?.[1] ?? ""}`;
}

/** Wraps a body that has been read. Building a second `Response` would cost as much as all the rest of the call. */
function answerOf({ status, statusText, ok, headers }: Response, bytes: ArrayBuffer): ResponseLike {
  const text = async (): Promise<string> => decoder.decode(bytes);
  const readers = { text, json: async () => JSON.parse(await text()), arrayBuffer: async () => bytes };
  return { status, statusText, ok, headers, body: null, bodyUsed: false, ...readers } as ResponseLike;
}

async function withData(file: RawFile): Promise<RawFile> {
  const data: unknown = file.data;
  return typeof data === "function" ? { ...file, data: await data() } : file;
}

function callOf({ method, fullRoute, body }: InternalRequest): string {
  return `${method} ${fullRoute} ${Object.keys(body ?? {}).sort()}`;
}

/**
 * Patches the library to keep one queue for each route. When Discord first names a route's bucket, the library would
 * open a second queue while the first is still draining. Two queues would reorder a channel's messages and overrun its
 * limit, so the first queue is given the new name.
 */
function keepQueuesWhenBucketsAreNamed({ hashes, handlers }: REST): void {
  const set = hashes.set.bind(hashes);
  hashes.set = (route, hash) => {
    const unnamed = `Global(${route}):`;
    for (const [id, handler] of hashes.has(route) ? [] : [...handlers]) {
      if (id.startsWith(unnamed)) handlers.ensure(`${hash.value}:${id.slice(unnamed.length)}`, () => handler);
    }
    return set(route, hash);
  };
}
