import { DefinitionError } from "../../errors/index.ts";
import { checkFunction, type Duration, formatDuration, toMilliseconds } from "../../values/index.ts";
import { abortAfter, pause, unlessAborted } from "../deadline.ts";
import { HttpTimeoutError } from "../errors.ts";
import { copiesOf, setHeader } from "../request.ts";
import { discard } from "../response.ts";
import type { Middleware } from "../types.ts";

const POLL_MS = 20;
/** How long past its timeout a refresh has to report, before it is taken for lost. */
const GRACE_MS = 250;

/** How `tokenRefresh` gets its tokens. */
export interface TokenRefreshOptions {
  /** Gets a new token. To ask through the same client, give that request `middleware: []`. */
  refresh(info: { signal: AbortSignal }): Promise<{ token: string; expiresIn?: Duration }>;
  /** How long before its expiry a token is replaced: 30 seconds by default, and at most half its life. */
  early?: Duration;
  /** The time that `refresh` has, 10 seconds by default. */
  timeout?: Duration;
}

interface Grant {
  token: string;
  renewAt: number;
  expiresAt: number;
}

interface Refresh {
  lostAt: number;
  outcome?: { grant: Grant } | { error: unknown };
}

/**
 * Shared by all the Durable Objects of an isolate, so it holds plain data only. Those that wait for a refresh watch it
 * by timers of their own: its promise would never settle if the request that began it had ended.
 */
class Tokens {
  readonly #options: TokenRefreshOptions;
  readonly #early: number;
  readonly #timeout: number;
  #grant: Grant | undefined;
  #refresh: Refresh | undefined;

  constructor(options: TokenRefreshOptions) {
    checkFunction(options.refresh, "The refresh of tokenRefresh");
    this.#options = options;
    this.#early = toMilliseconds(options.early ?? "30s", "The early of tokenRefresh");
    this.#timeout = toMilliseconds(options.timeout ?? "10s", "The timeout of tokenRefresh");
  }

  /** A 401 that comes late, for a token that has been replaced, changes nothing. */
  reject(grant: Grant): void {
    if (this.#grant === grant) this.#grant = undefined;
  }

  async get(signal: AbortSignal): Promise<Grant> {
    if (this.#grant && Date.now() < this.#grant.renewAt) return this.#grant;
    let refresh = this.#refresh;
    while (!refresh?.outcome) {
      if (refresh && Date.now() < refresh.lostAt) await pause(POLL_MS, signal);
      else if (this.#refresh && this.#refresh !== refresh) refresh = this.#refresh;
      else if (this.#grant && Date.now() < this.#grant.renewAt) return this.#grant;
      else refresh = await this.#run();
    }
    if ("grant" in refresh.outcome) return refresh.outcome.grant;
    if (this.#grant && Date.now() < this.#grant.expiresAt) return this.#grant;
    throw refresh.outcome.error;
  }

  /** It ignores the signal of the request that began it, since others wait for it too. */
  async #run(): Promise<Refresh> {
    const refresh: Refresh = { lostAt: Date.now() + this.#timeout + GRACE_MS };
    this.#refresh = refresh;
    try {
      this.#grant = await this.#ask();
      refresh.outcome = { grant: this.#grant };
    } catch (error) {
      refresh.outcome = { error };
    }
    if (this.#refresh === refresh) this.#refresh = undefined;
    return refresh;
  }

  async #ask(): Promise<Grant> {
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
 * Makes a middleware that sends a bearer token with each request. It calls `refresh` for the first token, and for a new
 * one shortly before the token expires or after a 401 response. Concurrent requests share one refresh.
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
    const sendWith = ({ token }: Grant): Promise<Response> => {
      const outgoing = copy();
      setHeader(outgoing.headers, "authorization", `Bearer ${token}`);
      return next(outgoing);
    };
    const grant = await tokens.get(request.signal);
    const response = await sendWith(grant);
    const sawToken = !response.redirected || new URL(response.url).origin === new URL(request.url).origin;
    if (response.status !== 401 || !sawToken) return response;
    discard(response);
    tokens.reject(grant);
    return sendWith(await tokens.get(request.signal));
  };
}
