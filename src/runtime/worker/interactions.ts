import { InteractionResponseType, InteractionType, verifyKey } from "discord-interactions";
import { Hono } from "hono";
import { isFresh, isRecord, MAX_SKEW_SECONDS } from "../../protocol/index.ts";
import { limitBody, parseJson, refuse, requireSettings, type WorkerEnv } from "./refusals.ts";

const MAX_INTERACTION_BYTES = 1024 * 1024;

/** The route that Discord calls. */
export function interactionRoutes(): Hono<WorkerEnv> {
  return new Hono<WorkerEnv>().post(
    "/",
    requireSettings("DISCORD_PUBLIC_KEY"),
    limitBody(MAX_INTERACTION_BYTES),
    async (c) => {
      const body = await c.req.text();
      const timestamp = c.req.header("x-signature-timestamp") ?? "";
      const signature = c.req.header("x-signature-ed25519") ?? "";
      if (!(await verifyKey(body, signature, timestamp, c.env.DISCORD_PUBLIC_KEY?.trim() ?? ""))) {
        return refuse(c, "bad-signature", "The signature is not one of DISCORD_PUBLIC_KEY.");
      }
      if (!isFresh(timestamp))
        return refuse(c, "stale-signature", `The timestamp is more than ${MAX_SKEW_SECONDS} s from now.`);
      const interaction = parseJson(body);
      if (isRecord(interaction) && interaction.type === InteractionType.PING)
        return c.json({ type: InteractionResponseType.PONG });
      return refuse(c, "malformed", "The body is not an interaction that this bot takes.");
    },
  );
}
