import { Hono } from "hono/tiny";
import { deployedInterest, type Inventory, isGatewayEvent } from "../../extensions/index.ts";
import { OPERATE_PATH, PROTOCOL_VERSION, REPORT_PATH } from "../../protocol/index.ts";
import { ROUTE_HEADER } from "../features/routes.ts";
import { isHosted, wakeBridge } from "../platform/hosted.ts";
import { logError } from "../platform/log.ts";
import { type Bindings, scopeStub } from "../scope/calls.ts";
import { gatewayRoutes } from "./gateway.ts";
import { interactionRoutes } from "./interactions.ts";
import { operateRoute } from "./operate.ts";
import { findMissing, refuse, type WorkerEnv } from "./refusals.ts";
import { reportRoute } from "./report.ts";

/** Anyone can ask for `/health`, so the hosted bridge is asked this often at most. */
const HEALTH_MS = 10_000;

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
    inventory.recorders.size > 0 ||
    extensions.some(({ listeners }) => listeners.some(({ events }) => events.some(isGatewayEvent)));
  const needed: (keyof Bindings)[] = ["DISCORD_TOKEN", "SCOPE"];
  const wayIn = needsBridge ? "BRIDGE_SECRET" : "DISCORD_PUBLIC_KEY";
  let asked: { at: number; fault: string | undefined } | undefined;
  if (extensions.some(({ onStart }) => onStart)) needed.push("CF_VERSION_METADATA");
  const app = new Hono<WorkerEnv>()
    .get("/health", async (c) => {
      const missing = findMissing(
        c.env,
        isHosted(inventory, c.env)
          ? [...new Set([...needed, "CF_VERSION_METADATA" as const])]
          : needed.toSpliced(2, 0, wayIn),
      );
      if (missing) return refuse(c, "missing-setting", missing);
      if (!asked || asked.at < Date.now() - HEALTH_MS) {
        asked = { at: Date.now(), fault: asked?.fault };
        asked.fault = (await wakeBridge(inventory, c.env))?.fault;
      }
      return asked.fault
        ? c.json({ error: "bridge-fault", message: asked.fault, protocol: PROTOCOL_VERSION }, 503)
        : c.json({ ok: true, protocol: PROTOCOL_VERSION });
    })
    .get(REPORT_PATH, reportRoute(inventory, { intents: interest.intents, needsBridge }))
    .route(OPERATE_PATH, operateRoute(inventory.uploader?.ownersCalls))
    .route("/gateway", gatewayRoutes(inventory))
    .route("/interactions", interactionRoutes())
    .onError((error, c) => {
      logError(c.env, "request-failed", error, { path: c.req.path });
      return c.text("Internal Server Error", 500);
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
      // The runs that it starts have no other watchdog at first.
      const ticking = tick().catch((error) => (error?.overloaded ? Promise.reject(error) : tick()));
      await Promise.all([ticking, wakeBridge(inventory, env)]);
    },
  };
}
