import { Cookie, CookieJar as Jar } from "tough-cookie";
import { InvalidValueError } from "../../errors/index.ts";
import { atEachHop, type HopMiddleware } from "../chain.ts";
import type { Middleware } from "../types.ts";

const MAX_COOKIES = 300;
const MAX_COOKIE_LENGTH = 4096;

/** A middleware that keeps cookies in memory. */
export interface CookieJar extends Middleware {
  /** The cookies that a request for `url` would get, by name. */
  get(url: string | URL): Record<string, string>;
  /** Adds one, written as in `Set-Cookie`, as if `url` had sent it. False if a browser would refuse it too. */
  set(url: string | URL, cookie: string): boolean;
  /** All its cookies, as text for a store and for `cookieJar(saved)`. Treat it as a secret. */
  save(): string;
}

function restore(saved: string): Jar {
  try {
    return Jar.deserializeSync(saved);
  } catch {
    throw new InvalidValueError("cookieJar was given text that is no saved jar. Give it what save() returned.");
  }
}

/**
 * Makes a middleware that keeps cookies in memory, and takes and sends them by a browser's rules, at each redirect too.
 * To restore an earlier jar, pass the text that its `save` returned.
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
    // tough-cookie would count Max-Age anew from each use.
    if (cookie.maxAge !== null) {
      cookie.expires = new Date(Math.min(Math.max(cookie.expiryTime() ?? 0, 0), 8.64e15));
      cookie.maxAge = null;
    }
    // The place for unknown attributes, which is saved with the cookie, notes the origin that set it.
    cookie.extensions = [new URL(url).origin];
    const wasKept = jar.setCookieSync(cookie, String(url), { ignoreError: true }) !== undefined;
    trim();
    return wasKept;
  };

  const hop: HopMiddleware = async (request, next, { abroad }) => {
    const { url, headers } = request;
    // A browser's rules let other ports and sibling hosts share cookies, which a redirect must not bring about.
    const cookies = jar
      .getCookiesSync(url, { sort: true })
      .filter(({ extensions }) => !abroad || extensions?.[0] === new URL(url).origin);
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
