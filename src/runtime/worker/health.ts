import type { Context, Handler } from "hono";
import type { Inventory } from "../../extensions/index.ts";
import { PROTOCOL_VERSION, usedUpIn } from "../../protocol/index.ts";
import type { Reporting } from "../bot-scope/report.ts";
import { now } from "../platform/clock.ts";
import { wakeBridge } from "../platform/hosted.ts";
import { logError } from "../platform/log.ts";
import { type Bindings, scopeStub } from "../scope/calls.ts";
import type { CallsOf } from "../scope/feature.ts";
import { findMissing, refuse, type WorkerEnv } from "./refusals.ts";

/**
 * How long an isolate reuses the result of `/health` before it asks the Durable Objects again, since anyone can call
 * that route.
 */
const HEALTH_MS = 10_000;

interface HealthFault {
  error: "allowance-used-up" | "bridge-fault";
  message: string;
}

export function answerFault(c: Context, fault: HealthFault): Response {
  return c.json({ ...fault, protocol: PROTOCOL_VERSION }, 503);
}

/**
 * Returns a message about the Free plan's allowance that is used up, if any is. Finding out costs a request and a row.
 */
export async function findUsedUp(env: Bindings): Promise<string | undefined> {
  try {
    await scopeStub<CallsOf<typeof Reporting>>(env, "bot").probe();
    return undefined;
  } catch (error) {
    logError(env, "request-failed", error);
    return usedUpIn(error);
  }
}

async function findFault(inventory: Inventory, env: Bindings): Promise<HealthFault | undefined> {
  const [usedUp, bridge] = await Promise.all([findUsedUp(env), wakeBridge(inventory, env)]);
  if (usedUp) return { error: "allowance-used-up", message: usedUp };
  return bridge?.fault ? { error: "bridge-fault", message: bridge.fault } : undefined;
}

/** Answers `GET /health`. `needs` returns the settings that the bot cannot do without. */
export function healthRoute(inventory: Inventory, needs: (env: Bindings) => (keyof Bindings)[]): Handler<WorkerEnv> {
  const last: { at: number; fault?: HealthFault | undefined } = { at: 0 };
  return async (c) => {
    const missing = findMissing(c.env, needs(c.env));
    if (missing) return refuse(c, "missing-setting", missing);
    if (Math.abs(now() - last.at) > HEALTH_MS) {
      last.at = now();
      last.fault = await findFault(inventory, c.env);
    }
    return last.fault ? answerFault(c, last.fault) : c.json({ ok: true, protocol: PROTOCOL_VERSION });
  };
}
