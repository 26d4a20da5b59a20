import { DefinitionError } from "../errors/index.ts";
import type { Middleware, Next } from "./types.ts";

/**
 * A middleware that runs for every hop: the first request that reaches the network, and each redirected request. It
 * runs after all ordinary middleware. `hasLeftOrigin` is true once a redirect has led away from the first origin.
 */
export type HopMiddleware = (request: Request, next: Next, hop: { hasLeftOrigin: boolean }) => Promise<Response>;

type NetworkSender = (request: Request, hops: readonly HopMiddleware[]) => Promise<Response>;

/**
 * Lets `atEachHop` add a hop middleware. For each `next` that `chain` has made, it has a function that returns a copy
 * of that `next` with the hop middleware added.
 */
const extenders = new WeakMap<Next, (hop: HopMiddleware, isInnermost: boolean) => Next>();

/**
 * Returns a function that passes a request through `middleware` in order, and then to `end`. `end` sends it, and gets
 * the hop middleware (those that run at each redirect too) that were added on the way.
 */
export function chain(
  middleware: readonly Middleware[],
  end: NetworkSender,
  hops: readonly HopMiddleware[] = [],
  clonesBody = false,
): Next {
  const [first, ...rest] = middleware;
  const next: Next = async (given) => {
    // A middleware's request is cloned, so that the middleware keeps the body and can send the request again.
    const request = clonesBody && given.body ? given.clone() : given;
    if (!first) return end(request, hops);
    const response = await first(request, chain(rest, end, hops, true));
    if (response) return response;
    throw new DefinitionError("A middleware gave no response. End it with `return next(request)`.");
  };
  extenders.set(next, (hop, isInnermost) =>
    chain(middleware, end, isInnermost ? [...hops, hop] : [hop, ...hops], clonesBody),
  );
  return next;
}

/**
 * Returns a `next` that also runs `hop` for the request and for each redirect. Throws if `next` did not come from
 * `chain`, because a guard would otherwise miss the redirects silently. With `isInnermost`, `hop` runs after the hop
 * middleware that were added earlier. Pass false if `hop` can send a request twice, so that they see both requests.
 */
export function atEachHop(next: Next, hop: HopMiddleware, isInnermost = true): Next {
  const extend = extenders.get(next);
  if (extend) return extend(hop, isInnermost);
  throw new DefinitionError("This middleware must see each redirect. Give it the client's own next, not a wrapper.");
}
