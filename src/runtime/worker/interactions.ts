import { InteractionResponseType, InteractionType, verifyKey } from "discord-interactions";
import { Hono } from "hono/tiny";
import { isEnvelope, isFresh, isRecord, isScopeName, originOf, parseJson, scopeOf } from "../../protocol/index.ts";
import { scopeStub } from "../scope/calls.ts";
import { limitBody, refuse, refuseStale, requireSettings, type WorkerEnv } from "./refusals.ts";

const MAX_INTERACTION_BYTES = 1024 * 1024;

/**
 * Returns the route to which Discord sends interactions over HTTP. The route checks the signature, answers a PING
 * itself, and hands any other interaction to its scope.
 */
export function interactionRoutes(): Hono<WorkerEnv> {
  return new Hono<WorkerEnv>().post(
    "/",
    requireSettings("DISCORD_PUBLIC_KEY", "DISCORD_TOKEN", "SCOPE"),
    limitBody(MAX_INTERACTION_BYTES),
    async (c) => {
      const body = await c.req.text();
      const timestamp = c.req.header("x-signature-timestamp") ?? "";
      const signature = c.req.header("x-signature-ed25519") ?? "";
      if (!(await verifyKey(body, signature, timestamp, c.env.DISCORD_PUBLIC_KEY?.trim() ?? ""))) {
        return refuse(c, "bad-signature", "The signature does not match this Worker's DISCORD_PUBLIC_KEY.");
      }
      if (!isFresh(timestamp)) return refuseStale(c);
      const interaction = parseJson(body);
      if (isRecord(interaction) && interaction.type === InteractionType.PING)
        return c.json({ type: InteractionResponseType.PONG });
      const event = {
        key: isRecord(interaction) && interaction.id,
        type: "INTERACTION_CREATE",
        data: interaction,
        epoch: "",
        direct: true,
      };
      const scope = isEnvelope(event) && scopeOf(originOf(event.type, event.data));
      if (!isEnvelope(event) || !isScopeName(scope)) return refuse(c, "malformed", "The body is not an interaction.");
      const deliver = async (): Promise<unknown> => scopeStub(c.env, scope).deliver("", [event]);
      // A deploy restarts the scope, and Discord does not send the interaction again, so a failed call is retried once,
      // unless the scope is overloaded. That is safe, since a scope takes each interaction only once.
      await deliver().catch((error) => (error?.overloaded ? Promise.reject(error) : deliver()));
      // The response has no body, because the scope answers through Discord's callback endpoint, as it does for an
      // interaction from the gateway.
      return c.body(null, 202);
    },
  );
}
