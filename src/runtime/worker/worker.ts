import { Hono } from "hono";
import type { Registry } from "../../extensions/index.ts";
import { type BotInterest, PROTOCOL_VERSION } from "../../protocol/index.ts";
import { logError } from "../log.ts";
import { type Bindings, scopeStub } from "../peers.ts";
import { gatewayRoutes } from "./gateway.ts";
import { interactionRoutes } from "./interactions.ts";
import { findMissing, requireSettings, type WorkerEnv } from "./refusals.ts";

/** The handlers to export as the Worker's default. */
export interface BotWorker {
  fetch(request: Request, env: object, ctx: ExecutionContext): Response | Promise<Response>;
  scheduled(controller: ScheduledController, env: object): Promise<void>;
}

export function defineWorker(registry: Registry, interest: BotInterest): BotWorker {
  const needsBridge = registry.commands.hasTyped || registry.listeners.size > 0;
  const needed: (keyof Bindings)[] = ["DISCORD_TOKEN", "SCOPE", needsBridge ? "BRIDGE_SECRET" : "DISCORD_PUBLIC_KEY"];
  const app = new Hono<WorkerEnv>()
    .get("/health", requireSettings(...needed), (c) => c.json({ ok: true, protocol: PROTOCOL_VERSION }))
    .route("/gateway", gatewayRoutes(interest))
    .route("/interactions", interactionRoutes())
    .onError((error, c) => {
      logError(c.env, "request-failed", error, { path: c.req.path });
      return c.text("Internal Server Error", 500);
    });
  return {
    fetch: (request, env, ctx) => app.fetch(request, env, ctx),
    async scheduled({ scheduledTime }, env) {
      if (findMissing(env, ["DISCORD_TOKEN", "SCOPE"])) return;
      await scopeStub(env, "bot").tick(scheduledTime);
    },
  };
}
