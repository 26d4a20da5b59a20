import { Hono } from "hono/tiny";
import { deployedInterest, type Inventory } from "../../extensions/index.ts";
import { isGatewayEvent } from "../../listeners/index.ts";
import { OPERATE_PATH, REPORT_PATH, usedUpIn } from "../../protocol/index.ts";
import { ROUTE_HEADER } from "../features/routes.ts";
import { isHosted, wakeBridge } from "../platform/hosted.ts";
import { logError } from "../platform/log.ts";
import { versionOf } from "../platform/version.ts";
import { type Bindings, scopeStub } from "../scope/calls.ts";
import { gatewayRoutes } from "./gateway.ts";
import { answerFault, healthRoute } from "./health.ts";
import { interactionRoutes } from "./interactions.ts";
import { operateRoute } from "./operate.ts";
import { findMissing, type WorkerEnv } from "./refusals.ts";
import { reportRoute } from "./report.ts";

/** The handlers to export as the Worker's default. */
export interface BotWorker {
  fetch(request: Request, env: object, ctx: ExecutionContext): Response | Promise<Response>;
  scheduled(controller: ScheduledController, env: object): Promise<void>;
}

export function defineWorker(inventory: Inventory): BotWorker {
  const interest = deployedInterest(inventory);
  const extensions = inventory.entries.map(({ extension }) => extension);
  const needsBridge =
    interest.prefixes !== null ||
    inventory.inVoice.length > 0 ||
    extensions.some(({ listeners }) => listeners.some(({ events }) => events.some(isGatewayEvent)));
  const needed: (keyof Bindings)[] = ["DISCORD_TOKEN", "SCOPE"];
  const wayIn = needsBridge ? "BRIDGE_SECRET" : "DISCORD_PUBLIC_KEY";
  if (extensions.some(({ onStart }) => onStart)) needed.push("CF_VERSION_METADATA");
  const neededIn = (env: Bindings): (keyof Bindings)[] =>
    isHosted(inventory, env)
      ? [...new Set([...needed, "CF_VERSION_METADATA" as const])]
      : needed.toSpliced(2, 0, wayIn);
  const app = new Hono<WorkerEnv>()
    .get("/health", healthRoute(inventory, neededIn))
    .get(REPORT_PATH, reportRoute(inventory, { intents: interest.intents, needsBridge }))
    .route(OPERATE_PATH, operateRoute(inventory.pushSupport?.ownersCalls))
    .route("/gateway", gatewayRoutes(inventory))
    .route("/interactions", interactionRoutes())
    .onError((error, c) => {
      logError(c.env, "request-failed", error, { path: c.req.path });
      const message = usedUpIn(error);
      return message ? answerFault(c, { error: "allowance-used-up", message }) : c.text("Internal Server Error", 500);
    });
  for (const { name, routes } of extensions) {
    if (!routes) continue;
    app.all(`/${name}/*`, (c) => {
      // A redirect that the routes answer with is for the caller to follow.
      const request = new Request(c.req.raw, { redirect: "manual" });
      request.headers.set(ROUTE_HEADER, name);
      return scopeStub(c.env, "bot").fetch(request);
    });
  }
  return {
    fetch: (request, env, ctx) => app.fetch(request, env, ctx),
    async scheduled({ scheduledTime }, env) {
      if (findMissing(env, ["DISCORD_TOKEN", "SCOPE"])) return;
      if (needed.includes("CF_VERSION_METADATA")) findMissing(env, ["CF_VERSION_METADATA"]);
      const tick = async (): Promise<void> => scopeStub(env, "bot").tick(scheduledTime);
      // The runs that a tick starts have no watchdog at first. So a failed tick is retried once, unless the scope is
      // overloaded.
      const ticking = tick().catch((error) => (error?.overloaded ? Promise.reject(error) : tick()));
      await Promise.all([ticking, wakeBridge(inventory, env, versionOf(env))]);
    },
  };
}
