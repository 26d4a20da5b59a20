import type { HopMiddleware } from "./chain.ts";
import { HttpRedirectError, labelOf } from "./errors.ts";
import { checkUrl, DUPLEX } from "./request.ts";
import { discard } from "./response.ts";
import type { Next, RequestOptions } from "./types.ts";

/**
 * The only headers of a request that are sent on after a redirect to another origin. Any other header could contain a
 * secret.
 */
const HARMLESS = /^(?:accept(?:-encoding|-language)?|cache-control|if-modified-since|if-none-match|range|user-agent)$/;

export function isRedirect({ status, headers }: Response): boolean {
  return [301, 302, 303, 307, 308].includes(status) && headers.has("location");
}

/**
 * Sends a request and follows its redirects. This is not left to `fetch`, which would hide the redirects from
 * `addressGuard`, and would send custom headers on to other origins.
 */
export async function follow(
  request: Request,
  hops: readonly HopMiddleware[],
  send: (request: Request, redirected: boolean) => Promise<Response>,
  { redirect = "follow", maxRedirects = 10, body: given }: RequestOptions,
): Promise<Response> {
  const refuse = (why: string): HttpRedirectError => new HttpRedirectError(`${labelOf(request)} was redirected${why}`);
  let { method } = request;
  let url = new URL(request.url);
  let headers = [...request.headers];
  let body = given instanceof ReadableStream || !request.body ? request.body : await request.arrayBuffer();
  let hasLeftOrigin = false;
  checkUrl(url);
  for (let count = 0; ; count++) {
    const sendHop = hops.reduceRight<Next>(
      (next, hop) => (outgoing) => hop(outgoing, next, { hasLeftOrigin }),
      (outgoing) => send(outgoing, count > 0),
    );
    const response = await sendHop(new Request(url, { method, headers, body, signal: request.signal, ...DUPLEX }));
    if (redirect === "manual" || !isRedirect(response)) return response;
    discard(response);
    if (redirect === "error") throw refuse(`, and redirect is "error". Ask for the new address.`);
    if (count >= maxRedirects) throw refuse(` more than ${maxRedirects} times. Check the URL, or raise maxRedirects.`);

    const target = URL.parse(response.headers.get("location") ?? "", url.href);
    checkUrl(target);
    const becomesGet = response.status === 303 ? method !== "HEAD" : response.status < 303 && method === "POST";
    if (becomesGet) {
      method = "GET";
      body = null;
      headers = headers.filter(([name]) => !name.startsWith("content-"));
    }
    if (body instanceof ReadableStream)
      throw refuse(", and a stream cannot be sent twice. Send it to the new address.");
    if (target.origin !== url.origin) {
      if (body) throw refuse(` to ${target.origin}, and its body may hold credentials. Send it there yourself.`);
      hasLeftOrigin = true;
      headers = headers.filter(([name]) => HARMLESS.test(name));
    }
    url = target;
  }
}
