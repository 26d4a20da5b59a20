import type { MiddlewareHandler } from "hono";
import { Hono } from "hono/tiny";
import { deployedInterest, type Inventory } from "../../extensions/index.ts";
import {
  type Acknowledgement,
  type Batch,
  type Envelope,
  isBatch,
  isConversation,
  isEnvelope,
  isFresh,
  isFromBot,
  isListenedTo,
  isRecord,
  MAX_BATCH_BYTES,
  MAX_BATCH_EVENTS,
  PLAYING_EVENT,
  PROTOCOL_VERSION,
  parseJson,
  RECORDING_EVENT,
  SIGNATURE_HEADER,
  Signer,
  TIMESTAMP_HEADER,
} from "../../protocol/index.ts";
import { within } from "../../values/index.ts";
import { logError } from "../platform/log.ts";
import { type Bindings, scopeStub } from "../scope/calls.ts";
import { limitBody, refuse, refuseStale, requireSettings, type WorkerEnv } from "./refusals.ts";

/**
 * How long the Worker waits for a scope to take a delivery. Then it tells the bridge that the scope has failed, so that
 * a scope which hangs does not hold up the rest of its batch.
 */
const SCOPE_TIMEOUT_MS = 5000;

/** The routes that the bridge calls. */
export function gatewayRoutes(inventory: Inventory): Hono<WorkerEnv> {
  return new Hono<WorkerEnv>()
    .use(requireSettings("BRIDGE_SECRET", "DISCORD_TOKEN", "SCOPE"), limitBody(MAX_BATCH_BYTES), signedByBridge())
    .get("/", (c) => c.json(deployedInterest(inventory)))
    .get("/control", (c) => {
      if (c.req.header("upgrade")?.toLowerCase() !== "websocket")
        return refuse(c, "malformed", "This route only opens a WebSocket. Send the header Upgrade: websocket.");
      return scopeStub(c.env, "bot").fetch(c.req.raw);
    })
    .post("/", async (c) => {
      const batch = parseJson(await c.req.text());
      if (!isRecord(batch) || typeof batch.version !== "number")
        return refuse(c, "malformed", "The body is not a batch.");
      if (batch.version !== PROTOCOL_VERSION) {
        const message = `The bridge speaks protocol ${batch.version} and the Worker speaks ${PROTOCOL_VERSION}. Run the same release of edgecog on both.`;
        return refuse(c, "protocol-version", message);
      }
      if (!isBatch(batch))
        return refuse(c, "malformed", "The batch needs a botId, and deliveries with a scope and events.");
      if (batch.deliveries.reduce((sum, { events }) => sum + events.length, 0) > MAX_BATCH_EVENTS) {
        return refuse(c, "too-large", `The batch is over the limit of ${MAX_BATCH_EVENTS} events.`);
      }
      return c.json(await deliver(c.env, batch, inventory));
    });
}

function signedByBridge(): MiddlewareHandler<WorkerEnv> {
  let known: { secret: string; signer: Signer } | undefined;
  return async (c, next) => {
    const secret = c.env.BRIDGE_SECRET?.trim() ?? "";
    if (known?.secret !== secret) known = { secret, signer: new Signer(secret) };
    const timestamp = c.req.header(TIMESTAMP_HEADER) ?? "";
    if (!(await known.signer.verify(timestamp, c.req.header(SIGNATURE_HEADER) ?? "", await c.req.text()))) {
      return refuse(
        c,
        "bad-signature",
        "The signature was not made with this Worker's BRIDGE_SECRET. Give the bridge and the Worker the same secret.",
      );
    }
    return isFresh(timestamp) ? next() : refuseStale(c);
  };
}

/**
 * Hands each scope its events, and returns the acknowledgement for the bridge, which lists the scopes that have failed.
 */
export async function deliver(
  env: Bindings,
  { botId, deliveries }: Batch,
  inventory: Inventory,
): Promise<Acknowledgement> {
  const interest = deployedInterest(inventory);
  const isUseful = ({ type, data }: Envelope): boolean =>
    type === RECORDING_EVENT ||
    type === PLAYING_EVENT ||
    isConversation(type, data) ||
    (interest.commandEvents.includes(type) && !isFromBot(data)) ||
    isListenedTo(interest, type, data, botId);
  const acknowledgement: Acknowledgement = { failed: [], late: 0, malformed: 0 };
  await Promise.all(
    deliveries.map(async ({ scope, events }) => {
      const readable = events.filter(isEnvelope);
      const malformed = events.length - readable.length;
      if (malformed > 0)
        logError(env, "bad-event", `${malformed} event(s) could not be read, and were skipped.`, { scope });
      acknowledgement.malformed += malformed;
      // A bridge without a current interest sends everything, so events that can never be of use are dropped before
      // they wake a scope. That is not possible with pushed extensions, since only the scope knows what those listen
      // to.
      const useful = inventory.pushSupport ? readable : readable.filter(isUseful);
      if (useful.length === 0) return;
      try {
        const receipt = await within(SCOPE_TIMEOUT_MS, Promise.resolve(scopeStub(env, scope).deliver(botId, useful)));
        if (!receipt) throw new Error(`The scope did not answer within ${SCOPE_TIMEOUT_MS / 1000} s.`);
        acknowledgement.late += receipt.late;
        if (receipt.cooling) acknowledgement.cooling = [...(acknowledgement.cooling ?? []), ...receipt.cooling];
        if (receipt.withdrawn) acknowledgement.withdrawn = [...(acknowledgement.withdrawn ?? []), ...receipt.withdrawn];
      } catch (error) {
        logError(env, "delivery-failed", error, { scope });
        acknowledgement.failed.push(scope);
      }
    }),
  );
  return acknowledgement;
}
