import { Cookie, CookieJar as Jar } from "tough-cookie";
import { InvalidValueError } from "../../errors/index.ts";
import { atEachHop, type HopMiddleware } from "../chain.ts";
import type { Middleware } from "../types.ts";

/**
 * The maximum number of cookies in a jar, so that a server cannot fill the memory. Beyond it, the oldest are dropped.
 */
const MAX_COOKIES = 300;
const MAX_COOKIE_LENGTH = 4096;

/** A middleware that keeps cookies in memory. */
export interface CookieJar extends Middleware {
  /** Returns the cookies that would be sent to `url`, keyed by name. */
  get(url: string | URL): Record<string, string>;
  /**
   * Adds a cookie in the syntax of `Set-Cookie`, as if `url` had sent it. Returns false if the cookie is malformed, is
   * longer than 4,096 characters, or is one that a browser would refuse from that URL.
   */
  set(url: string | URL, cookie: string): boolean;
  /** Returns all the cookies as a string, which you can store and pass to `cookieJar(saved)`. Treat it as a secret. */
  save(): string;
}

function restore(saved: string): Jar {
  try {
    return Jar.deserializeSync(saved);
  } catch {
    throw new InvalidValueError("cookieJar was given text that is not a saved jar. Give it what save() returned.");
  }
}

/**
 * Creates a middleware that keeps cookies in memory. It accepts and sends them by a browser's rules, also at each
 * redirect. To restore an earlier jar, pass the string that its `save` returned.
 *
 * ```ts
 * const shop = createClient({ baseUrl: "https://shop.example.com", middleware: [cookieJar()] });
 * await shop.post("/basket", { form: { item: "tea" } });
 * const basket = await shop.get("/basket").text(); // sent with the cookies that the first response set
 * ```
 */
export function cookieJar(saved?: string): CookieJar {
  const jar = saved ? restore(saved) : new Jar();

  const trim = (): void =>
    jar.store.getAllCookies((_error, all = []) => {
      for (const { domain, path, key } of all.slice(0, -MAX_COOKIES))
        jar.store.removeCookie(domain, path, key, () => {});
    });

  const set: CookieJar["set"] = (url, text) => {
    const cookie = text.length <= MAX_COOKIE_LENGTH ? Cookie.parse(text) : undefined;
    if (!cookie) return false;
    // Max-Age becomes a fixed expiry, because tough-cookie would count it again from each use of the cookie.
    if (cookie.maxAge !== null) {
      cookie.expires = new Date(Math.min(Math.max(cookie.expiryTime() ?? 0, 0), 8.64e15));
      cookie.maxAge = null;
    }
    // Notes which origin set the cookie, for the check after a redirect. `extensions` is tough-cookie's list of unknown
    // attributes, and is used because `save` keeps it.
    cookie.extensions = [new URL(url).origin];
    const wasKept = jar.setCookieSync(cookie, String(url), { ignoreError: true }) !== undefined;
    trim();
    return wasKept;
  };

  const hop: HopMiddleware = async (request, next, { hasLeftOrigin }) => {
    const { url, headers } = request;
    // A browser shares cookies between ports and sibling hosts. A redirect must not leak cookies that way, so after a
    // redirect to another origin, an origin gets only the cookies that it has set itself.
    const cookies = jar
      .getCookiesSync(url, { sort: true })
      .filter(({ extensions }) => !hasLeftOrigin || extensions?.[0] === new URL(url).origin);
    const line = [headers.get("cookie"), ...cookies.map((cookie) => cookie.cookieString())].filter(Boolean).join("; ");
    if (line) headers.set("cookie", line);
    const response = await next(request);
    for (const text of response.headers.getSetCookie()) set(url, text);
    return response;
  };

  const middleware: Middleware = (request, next) => atEachHop(next, hop)(request);
  return Object.assign(middleware, {
    set,
    get: (url: string | URL) =>
      Object.fromEntries(jar.getCookiesSync(String(url)).map(({ key, value }) => [key, value])),
    save: () => JSON.stringify(jar.serializeSync()),
  });
}
