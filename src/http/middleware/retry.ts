import { DefinitionError } from "../../errors/index.ts";
import { type Duration, toMilliseconds } from "../../values/index.ts";
import { pause } from "../deadline.ts";
import { HttpNetworkError, HttpTimeoutError } from "../errors.ts";
import { copiesOf } from "../request.ts";
import { discard } from "../response.ts";
import type { Middleware } from "../types.ts";

const MAX_RETRIES = 10;

/** When and how often `retry` sends a request again. */
export interface RetryOptions {
  /** The maximum number of attempts after the first: 2 by default, and 10 at most. */
  retries?: number;
  /** The methods to retry. By default, the idempotent methods: GET, HEAD, OPTIONS, PUT and DELETE. */
  methods?: readonly string[];
  /** The statuses to retry. By default, 408, 429, 500, 502, 503 and 504. */
  statuses?: readonly number[];
  /**
   * The delay before the first retry, 500 ms by default. It doubles with each retry, and random jitter shortens it by
   * up to half.
   */
  delay?: Duration;
  /**
   * The maximum delay before a retry, 10 seconds by default. If a response's `Retry-After` asks for longer, the request
   * is not retried.
   */
  maxDelay?: Duration;
}

function retryAfter({ headers }: Response): number {
  const value = headers.get("retry-after") ?? "";
  const ms = /^\d+(?:\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(ms) ? 0 : ms;
}

/**
 * Creates a middleware that retries a request after a temporary failure: a status such as 503, a broken connection or
 * an `idleTimeout`. By default it retries up to twice, and never retries a `POST` or a `PATCH`.
 *
 * ```ts
 * const api = createClient({ baseUrl: "https://api.example.com", middleware: [retry({ retries: 3, delay: "1s" })] });
 * ```
 */
export function retry(options: RetryOptions = {}): Middleware {
  const { retries = 2, statuses = [408, 429, 500, 502, 503, 504] } = options;
  const methods = (options.methods ?? ["GET", "HEAD", "OPTIONS", "PUT", "DELETE"]).map((name) => name.toUpperCase());
  const delay = toMilliseconds(options.delay ?? 500, "The delay of retry");
  const maxDelay = toMilliseconds(options.maxDelay ?? "10s", "The maxDelay of retry");
  if (!(Number.isInteger(retries) && retries >= 0 && retries <= MAX_RETRIES))
    throw new DefinitionError(`retry has ${retries} retries. Give a whole number from 0 to ${MAX_RETRIES}.`);

  return async (request, next) => {
    if (!methods.includes(request.method)) return next(request);
    const copy = await copiesOf(request);
    for (let tries = 0; tries < retries; tries++) {
      let asked = 0;
      try {
        const response = await next(copy());
        asked = retryAfter(response);
        if (!statuses.includes(response.status) || asked > maxDelay) return response;
        discard(response);
      } catch (error) {
        if (!(error instanceof HttpNetworkError || error instanceof HttpTimeoutError)) throw error;
      }
      const backOff = Math.min(delay * 2 ** tries, maxDelay) * (1 - Math.random() / 2);
      await pause(Math.max(asked, backOff), request.signal);
    }
    return next(copy());
  };
}
