// The bot of basics.ts, with a route by which a test calls a scope as another scope would.
import worker from "./basics.ts";

export { Scope } from "./basics.ts";

const { fetch } = worker;

// The object itself is changed, because `hostedBridge` knows a bot by it.
export default Object.assign(worker, {
  async fetch(request, env, ctx) {
    if (!request.url.endsWith("/call")) return fetch(request, env, ctx);
    const [scope, method, ...args] = await request.json();
    return Response.json((await env.SCOPE.getByName(scope)[method](...args)) ?? null);
  },
});
