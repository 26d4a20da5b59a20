import { DefinitionError } from "../errors/index.ts";
import type { Middleware, Next } from "./types.ts";

/**
 * Runs for each request that reaches the network, each redirect's too, after all middleware.
 * `abroad` says that a redirect has led away from the first origin.
 */
export type HopMiddleware = (request: Request, next: Next, hop: { abroad: boolean }) => Promise<Response>;

type End = (request: Request, hops: readonly HopMiddleware[]) => Promise<Response>;

const extenders = new WeakMap<Next, (hop: HopMiddleware, isInnermost: boolean) => Next>();

export function chain(
  middleware: readonly Middleware[],
  end: End,
  hops: readonly HopMiddleware[] = [],
  isKept = false,
): Next {
  const [first, ...rest] = middleware;
  const next: Next = async (given) => {
    // The caller keeps the body, so that it can send the request again.
    const request = isKept && given.body ? given.clone() : given;
    if (!first) return end(request, hops);
    const response = await first(request, chain(rest, end, hops, true));
    if (response) return response;
    throw new DefinitionError("A middleware gave no response. End it with `return next(request)`.");
  };
  extenders.set(next, (hop, isInnermost) =>
    chain(middleware, end, isInnermost ? [...hops, hop] : [hop, ...hops], isKept),
  );
  return next;
}

/**
 * A `next` that also runs `hop`. It throws if it cannot, or a guard would silently miss the redirects.
 * A hop that sends a request twice must not be innermost, since the others must see both.
 */
export function atEachHop(next: Next, hop: HopMiddleware, isInnermost = true): Next {
  const extend = extenders.get(next);
  if (extend) return extend(hop, isInnermost);
  throw new DefinitionError("This middleware must see each redirect. Give it the client's own next, not a wrapper.");
}
