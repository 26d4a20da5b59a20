import { fingerprint } from "../../values/hash.ts";

type Limit = [requests: number, ms: number];

const GLOBAL: Limit = [50, 1000];
/**
 * The local Discord's rate limit for each kind of route, where the first match applies. Discord publishes none, so
 * these are the limits that bots commonly meet.
 */
const ROUTES: [route: RegExp, limit: Limit][] = [
  [/^(?:POST|PATCH) \/channels\/:id\/messages(?:\/:id)?$/, [5, 5000]],
  [/\/reactions\//, [1, 250]],
  [/^GET /, [10, 1000]],
];
const OTHER_ROUTES: Limit = [5, 1000];
const RENAMES: Limit = [2, 600_000];

export interface RateLimitVerdict {
  headers: Record<string, string>;
  /** The body of a 429, if the request is refused. */
  refusal?: { message: string; retry_after: number; global: boolean; code: number };
}

/**
 * Discord's rate limits: the bot's global limit, a bucket for each route in each channel, guild or webhook, and the
 * hidden limit on changing a channel's name or topic.
 */
export class RateLimits {
  readonly #windows = new Map<string, { used: number; resetAt: number }>();
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  judge(method: string, path: string, body: unknown): RateLimitVerdict {
    const route = `${method} ${path
      .replace(/(\/reactions\/).*/, "$1:emoji")
      .replace(/^(\/(?:webhooks|interactions)\/\d+\/)[^/]+/, "$1:token")
      .replace(/\d{15,}/g, ":id")}`;
    if (route.includes(" /interactions/")) return { headers: {} };
    const global = route.includes(":token") ? undefined : this.#use("global", GLOBAL);
    if (global && global.remaining < 0)
      return refuse({ "x-ratelimit-global": "true", "x-ratelimit-scope": "global" }, global.resetAfter, true);

    const limit = ROUTES.find(([pattern]) => pattern.test(route))?.[1] ?? OTHER_ROUTES;
    const major = /^\/(?:channels\/\d+|guilds\/\d+|webhooks\/\d+\/[^/]+)/.exec(path)?.[0] ?? "";
    const { remaining, resetAfter } = this.#use(`${route} ${major}`, limit);
    const headers = {
      "x-ratelimit-bucket": fingerprint(route),
      "x-ratelimit-limit": String(limit[0]),
      "x-ratelimit-remaining": String(Math.max(0, remaining)),
      "x-ratelimit-reset": ((this.#now() + resetAfter) / 1000).toFixed(3),
      "x-ratelimit-reset-after": (resetAfter / 1000).toFixed(3),
    };
    if (remaining < 0) return refuse({ ...headers, "x-ratelimit-scope": "user" }, resetAfter, false);

    const renames = route === "PATCH /channels/:id" && ["name", "topic"].some((field) => field in Object(body));
    const hidden = renames ? this.#use(`rename ${major}`, RENAMES) : undefined;
    return hidden && hidden.remaining < 0
      ? refuse({ ...headers, "x-ratelimit-scope": "shared" }, hidden.resetAfter, false)
      : { headers };
  }

  #use(key: string, [requests, ms]: Limit): { remaining: number; resetAfter: number } {
    const now = this.#now();
    const old = this.#windows.get(key);
    const window = old && old.resetAt > now ? old : { used: 0, resetAt: now + ms };
    this.#windows.set(key, window);
    return { remaining: requests - ++window.used, resetAfter: window.resetAt - now };
  }
}

function refuse(headers: Record<string, string>, waitMs: number, global: boolean): RateLimitVerdict {
  return {
    headers: { ...headers, "retry-after": String(Math.ceil(waitMs / 1000)) },
    refusal: { message: "You are being rate limited.", retry_after: waitMs / 1000, global, code: 0 },
  };
}
