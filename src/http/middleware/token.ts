import { DefinitionError } from "../../errors/index.ts";
import { checkFunction, type Duration, formatDuration, toMilliseconds } from "../../values/index.ts";
import { abortAfter, pause, unlessAborted } from "../deadline.ts";
import { HttpTimeoutError } from "../errors.ts";
import { copiesOf, setHeader } from "../request.ts";
import { discard } from "../response.ts";
import type { Middleware } from "../types.ts";

/** How often a request that needs a token checks whether the refresh that another request began has ended. */
const POLL_MS = 20;
/**
 * How long past a token refresh's timeout other requests still wait for its outcome. Then the refresh counts as lost,
 * and a waiting request starts a new one.
 */
const GRACE_MS = 250;

/** How `tokenRefresh` gets its tokens. */
export interface TokenRefreshOptions {
  /**
   * Fetches a new token. If you fetch it through the same client, give that request `middleware: []`, or the request
   * will wait for its own token.
   */
  refresh(info: { signal: AbortSignal }): Promise<{ token: string; expiresIn?: Duration }>;
  /**
   * How long before its expiry a token counts as due, so that the next request replaces it first: 30 seconds by
   * default, and at most half of the token's lifetime.
   */
  early?: Duration;
  /**
   * How long one call of `refresh` may take, 10 seconds by default. Then its `signal` aborts, and the waiting requests
   * fail with an `HttpTimeoutError`, unless the previous token is still valid.
   */
  timeout?: Duration;
}

interface IssuedToken {
  token: string;
  renewAt: number;
  expiresAt: number;
}

interface Refresh {
  lostAt: number;
  outcome?: { issued: IssuedToken } | { error: unknown };
}

/**
 * Caches the token and coordinates its refreshes. All the Durable Objects of an isolate share an instance, so it holds
 * only plain data. A request that waits for a refresh polls with its own timer. It cannot await the refresh's promise,
 * which would never settle if the request that began the refresh had ended.
 */
class Tokens {
  readonly #options: TokenRefreshOptions;
  readonly #early: number;
  readonly #timeout: number;
  #issued: IssuedToken | undefined;
  #refresh: Refresh | undefined;

  constructor(options: TokenRefreshOptions) {
    checkFunction(options.refresh, "The refresh of tokenRefresh");
    this.#options = options;
    this.#early = toMilliseconds(options.early ?? "30s", "The `early` option of tokenRefresh");
    this.#timeout = toMilliseconds(options.timeout ?? "10s", "The timeout of tokenRefresh");
  }

  /** Drops a token that has got a 401, so that the next `get` refreshes it. Does nothing if it was already replaced. */
  reject(issued: IssuedToken): void {
    if (this.#issued === issued) this.#issued = undefined;
  }

  async get(signal: AbortSignal): Promise<IssuedToken> {
    if (this.#issued && Date.now() < this.#issued.renewAt) return this.#issued;
    let refresh = this.#refresh;
    while (!refresh?.outcome) {
      if (refresh && Date.now() < refresh.lostAt) await pause(POLL_MS, signal);
      else if (this.#refresh && this.#refresh !== refresh) refresh = this.#refresh;
      else if (this.#issued && Date.now() < this.#issued.renewAt) return this.#issued;
      else refresh = await this.#run();
    }
    if ("issued" in refresh.outcome) return refresh.outcome.issued;
    if (this.#issued && Date.now() < this.#issued.expiresAt) return this.#issued;
    throw refresh.outcome.error;
  }

  /**
   * Fetches and caches a new token, and returns the refresh with its token or its error. It ignores the abort signal of
   * the request that began it, because other requests wait for it too.
   */
  async #run(): Promise<Refresh> {
    const refresh: Refresh = { lostAt: Date.now() + this.#timeout + GRACE_MS };
    this.#refresh = refresh;
    try {
      this.#issued = await this.#ask();
      refresh.outcome = { issued: this.#issued };
    } catch (error) {
      refresh.outcome = { error };
    }
    if (this.#refresh === refresh) this.#refresh = undefined;
    return refresh;
  }

  async #ask(): Promise<IssuedToken> {
    const asked = Date.now();
    const controller = new AbortController();
    const { signal } = controller;
    const late = (): Error =>
      new HttpTimeoutError(
        `A token's refresh had not ended after ${formatDuration(this.#timeout)}. If it uses the same client, give its request \`middleware: []\`.`,
      );
    const given = await abortAfter(this.#timeout, controller, late, () =>
      unlessAborted(signal, () => this.#options.refresh({ signal })),
    );
    if (typeof given?.token !== "string" || given.token === "")
      throw new DefinitionError("The refresh of tokenRefresh gave no token. Return { token, expiresIn }.");
    const { token, expiresIn } = given;
    const life = expiresIn === undefined ? Number.POSITIVE_INFINITY : toMilliseconds(expiresIn, "A token's expiresIn");
    return { token, expiresAt: asked + life, renewAt: asked + life - Math.min(this.#early, life / 2) };
  }
}

/**
 * Creates a middleware that sends a bearer token with each request. It calls `refresh` for the first token, and again
 * shortly before the token expires or after a 401 response. Concurrent requests share one refresh.
 *
 * ```ts
 * declare const key: string; // from one of the Worker's secrets
 * const login = createClient({ baseUrl: "https://login.example.com", auth: { bearer: key } });
 * const token = tokenRefresh({
 *   refresh: async ({ signal }) => ({ token: await login.post("/token", { signal }).text(), expiresIn: "1h" }),
 * });
 * const api = createClient({ baseUrl: "https://api.example.com", middleware: [token] });
 * ```
 */
export function tokenRefresh(options: TokenRefreshOptions): Middleware {
  const tokens = new Tokens(options);
  return async (request, next) => {
    const copy = await copiesOf(request);
    const sendWith = ({ token }: IssuedToken): Promise<Response> => {
      const outgoing = copy();
      setHeader(outgoing.headers, "authorization", `Bearer ${token}`);
      return next(outgoing);
    };
    const issued = await tokens.get(request.signal);
    const response = await sendWith(issued);
    const sawToken = !response.redirected || new URL(response.url).origin === new URL(request.url).origin;
    if (response.status !== 401 || !sawToken) return response;
    discard(response);
    tokens.reject(issued);
    return sendWith(await tokens.get(request.signal));
  };
}
