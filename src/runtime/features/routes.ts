import type { ErrorHandler } from "hono";
import { Hono } from "hono/tiny";
import { Context, type Host, hostOf, inFrame, unrecorded } from "../../context/index.ts";
import { Execution } from "../engine/execution.ts";
import type { RunStore } from "../engine/types.ts";
import { watchBody } from "../platform/body.ts";
import { now } from "../platform/clock.ts";
import type { Feature, RunKind } from "../scope/feature.ts";
import { Run } from "../scope/run.ts";
import type { Scope } from "../scope/scope.ts";

/** The header in which the Worker names the extension that a request is for. */
export const ROUTE_HEADER = "x-edgecog-route";

interface RouteInput {
  kind: "route";
  name: string;
}

const describe: RunKind<RouteInput>["describe"] = ({ name }) => ({ origin: {}, label: { route: name } });

/** Hands requests to extensions' routes, in the bot scope. A request is not stored, so its run cannot be parked. */
export class RouteServing implements Feature {
  readonly runs: { route: RunKind<RouteInput> } = { route: { describe, handler: () => undefined } };
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  fetch(request: Request): Promise<Response> | undefined {
    return request.headers.has(ROUTE_HEADER) ? serve(this.#scope, request) : undefined;
  }
}

async function serve(scope: Scope, request: Request): Promise<Response> {
  const name = request.headers.get(ROUTE_HEADER) ?? "";
  await scope.extensions.renew();
  const routes = scope.registry.extensions.find((extension) => extension.name === name)?.routes;
  if (!routes) return new Response("404 Not Found", { status: 404 });

  const id = `route ${crypto.randomUUID()}`;
  const cutOff = Promise.withResolvers<Response>();
  const store: RunStore = {
    gate: scope.gate,
    now,
    secret: () => scope.secretOf(id),
    transaction: (work) => scope.db.transaction(work),
    // Nothing of a route's run is saved. After a crash, it is up to the request's sender to try again, as a bridge
    // would.
    custody: "bridged",
    append: () => scope.db.settle(),
    commit: () => scope.db.settle(),
    commitThen: (work) => scope.runner.commits.after(work),
    subrequest: (send) => scope.invocation.subrequest(send),
    ended(ending) {
      scope.report("route-stalled", "error" in ending ? ending.error : ending.is, { extension: name });
      cutOff.resolve(new Response("Service Unavailable", { status: 503, headers: { "retry-after": "10" } }));
    },
  };
  // This execution is never told that the handler has ended, so ctx goes on working in a streamed body and in
  // waitUntil.
  const execution = new Execution("", store, { recovering: false });
  const input: RouteInput = { kind: "route", name };
  const host = new Run(scope, execution, { ...describe(input), id, input, extension: name, canPark: false });
  const url = new URL(request.url);
  url.pathname = url.pathname.replace(/^\/[^/]*/, "");
  const body =
    request.body && watchBody(request.body, () => cutOff.resolve(new Response("Request Timeout", { status: 408 })));
  const inner = new Request(url, {
    method: request.method,
    headers: request.headers,
    cf: request.cf,
    redirect: request.redirect,
    body,
  });
  inner.headers.delete(ROUTE_HEADER);
  const baseUrl = `${scope.env.PUBLIC_URL?.replace?.(/\/$/, "") || url.origin}/${name}`;
  const env = { baseUrl, ...scope.env, ctx: new Context(host) };
  const lifetime = {
    waitUntil: (work: Promise<unknown>) => scope.keepAlive(work.catch((error) => host.report(error))),
    passThroughOnException() {},
    props: {},
  };
  takeOverErrors(routes);
  // A route is never replayed, so its clock is not recorded. It still gets a frame, so that its `Date` is the bot's,
  // and a `fetch` that Cloudflare refuses is sent again.
  const { now: time } = execution.recorded.inside({ key: id });
  const world = { now: time, random: () => unrecorded(Math.random), uuid: () => unrecorded(() => crypto.randomUUID()) };
  const frame = { run: execution, world, locks: [] };
  const answer = async (): Promise<Response> =>
    inFrame(frame, () => routes.fetch(inner, env as never, lifetime as never));
  return Promise.race([answer().catch((error: unknown) => fail(host, error)), cutOff.promise]);
}

function fail(host: Host, error: unknown): Response {
  host.report(error);
  return new Response("Internal Server Error", { status: 500 });
}

const errorHandlerOf = (routes: object): unknown => Reflect.get(routes, "errorHandler");
/** The source of Hono's default error handler. Sources are compared, since a bot may have its own copy of Hono. */
const HONOS_OWN = String(errorHandlerOf(new Hono()));

/**
 * Replaces Hono's default error handler. That prints an error with all its fields, which can hold a request's secrets,
 * and does not report the failure to the bot.
 */
function takeOverErrors(routes: object): void {
  const honos = errorHandlerOf(routes) as ErrorHandler;
  if (String(honos) !== HONOS_OWN) return;
  (routes as Hono).onError((error, c) => {
    const { ctx } = Object(c.env);
    // An HTTPException is an answer, and not a failure.
    return "getResponse" in error || !(ctx instanceof Context) ? honos(error, c) : fail(hostOf(ctx), error);
  });
}
