import type { HttpBindings } from "@hono/node-server";
import type { MiddlewareHandler } from "hono";

const HEADERS = {
  "content-security-policy": [
    "default-src 'none'",
    ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
    ...["base-uri", "form-action", "frame-ancestors"].map((directive) => `${directive} 'none'`),
    "require-trusted-types-for 'script'",
  ].join("; "),
  "x-frame-options": "DENY",
  "x-content-type-options": "nosniff",
  "x-dns-prefetch-control": "off",
  "cross-origin-resource-policy": "same-origin",
  "cross-origin-opener-policy": "same-origin",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

/**
 * Adds security headers, and answers 403 to a request that another site has made, unless it is a GET of the page
 * itself, as from a link. A request for any host name but 127.0.0.1 or localhost is refused too.
 */
export const guard: MiddlewareHandler<{ Bindings: HttpBindings }> = async (c, next) => {
  for (const [name, value] of Object.entries(HEADERS)) c.header(name, value);
  const { host = "", origin, "sec-fetch-site": site = "none" } = c.env.incoming.headers;
  // This stops DNS rebinding. If a site points its name at loopback, a browser treats the site's requests as
  // same-origin, and only the Host header reveals them.
  if (!/^(?:127\.0\.0\.1|localhost)(?::\d+)?$/.test(host))
    return c.json({ error: "The playground answers only to 127.0.0.1 and localhost. Open it by one of those." }, 403);
  const isRead = c.req.method === "GET";
  const isOwn = origin === undefined ? isRead : origin === `http://${host}`;
  const isLink = isRead && c.req.path === "/";
  if (!isOwn || !(site === "same-origin" || site === "none" || isLink))
    return c.json({ error: "The playground takes requests only from its own page." }, 403);
  return next();
};
