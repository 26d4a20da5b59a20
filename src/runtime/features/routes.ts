import { Context } from "../../context/index.ts";
import { DefinitionError, LimitError } from "../../errors/index.ts";
import { delay } from "../../values/index.ts";
import { Execution } from "../engine/execution.ts";
import type { Keeper } from "../engine/terms.ts";
import { now } from "../platform/clock.ts";
import type { ScopeCore } from "../scope/scope.ts";
import { BotRunHost } from "./extensions.ts";

/** The Worker names in it the extension that a request is for. */
export const ROUTE_HEADER = "x-edgecog-route";

const POLL_MS = 100;
const MAX_LOCK_WAIT_MS = 30_000;

/** A request is not stored, and so its handler cannot be parked and woken. */
class RouteHost extends BotRunHost {
  override async sleep(): Promise<never> {
    throw new DefinitionError("A route cannot sleep or wait, since its caller does. Schedule a job, and wait in that.");
  }

  override waitFor(): Promise<never> {
    return this.sleep();
  }

  protected override async untilLockHeld(key: string, isHeld: () => boolean): Promise<void> {
    for (const until = now() + MAX_LOCK_WAIT_MS; !isHeld(); await delay(POLL_MS)) {
      if (now() > until)
        throw new LimitError(
          `This route has waited 30 s for the lock "${key}", the limit. Take it in a job.`,
          MAX_LOCK_WAIT_MS,
        );
    }
  }

  protected override untilSignalled<T>(what: string, ask: () => Promise<T | undefined>): Promise<T> {
    return this.execution.remote({ what, kind: "effect" }, async () => {
      for (; ; await delay(POLL_MS)) {
        const answer = await ask();
        if (answer !== undefined) return answer;
      }
    });
  }
}

/** Hands a request to an extension's routes, in the bot scope. */
export async function serveRoute(core: ScopeCore, state: DurableObjectState, request: Request): Promise<Response> {
  const name = request.headers.get(ROUTE_HEADER) ?? "";
  await core.inForce.renew();
  const routes = core.registry.extensions.find((extension) => extension.name === name)?.routes;
  if (!routes) return new Response("404 Not Found", { status: 404 });

  const id = `route ${crypto.randomUUID()}`;
  const cutOff = Promise.withResolvers<Response>();
  const keeper: Keeper = {
    gate: core.gate,
    now,
    secret: () => id,
    transaction: (work) => core.db.transaction(work),
    isStored: () => false,
    unpark: () => false,
    append() {},
    waitOpened() {},
    waitClosed() {},
    ended(ending) {
      core.report("route-stalled", "error" in ending ? ending.error : ending.is, { extension: name });
      cutOff.resolve(new Response("Service Unavailable", { status: 503, headers: { "retry-after": "10" } }));
    },
  };
  // It is never told that the handler has ended, so ctx goes on working in a streamed body and in waitUntil.
  const execution = new Execution("", keeper, { recovering: false });
  const host = new RouteHost(core, execution, {
    id,
    kind: "route",
    extension: name,
    origin: {},
    locale: undefined,
    since: undefined,
    depth: 0,
    label: { route: name },
  });
  const url = new URL(request.url);
  url.pathname = url.pathname.replace(/^\/[^/]*/, "");
  const inner = new Request(url, request);
  inner.headers.delete(ROUTE_HEADER);
  const env = { ...core.env, ctx: new Context(host) };
  const lifetime = {
    waitUntil: (work: Promise<unknown>) => state.waitUntil(work.catch((error) => host.report(error))),
    passThroughOnException() {},
    props: {},
  };
  return Promise.race([routes.fetch(inner, env as never, lifetime as never), cutOff.promise]);
}
