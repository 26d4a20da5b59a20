// What becomes of a command or an interaction that arrives too late to begin.
import type { APIMessage } from "discord-api-types/v10";
import type { Exchange } from "../../interactions/index.ts";
import { originOf } from "../../protocol/index.ts";
import { isSnowflake, within } from "../../values/index.ts";
import type { DeliveryReceipt } from "../scope/calls.ts";
import type { Arrival } from "../scope/delivery.ts";
import type { Scope } from "../scope/scope.ts";

/** How long to wait for Discord to say whether a late event was answered, before going on without that knowledge. */
const LOOK_MS = 2000;

/**
 * Caches, for each delivery and channel, the messages since the delivery's first late event there. It saves a request
 * for each further event.
 */
const searches = new WeakMap<DeliveryReceipt, Map<string, Promise<unknown>>>();

/**
 * Returns whether the bot has answered the message or interaction `id`. A run that has only sent a message leaves no
 * row, so the channel is searched for the answer.
 */
export async function wasAnswered(scope: Scope, { event, receipt }: Arrival, id: string): Promise<boolean> {
  const { channelId } = originOf(event.type, event.data);
  if (!isSnowflake(channelId) || !isSnowflake(id)) return false;
  const said = searches.get(receipt) ?? new Map<string, Promise<unknown>>();
  searches.set(receipt, said);
  if (!said.has(channelId)) {
    const query = new URLSearchParams({ after: id, limit: "100" });
    const looking = scope.get(`/channels/${channelId}/messages`, query).catch(() => []);
    said.set(channelId, within(LOOK_MS, looking));
  }
  return (((await said.get(channelId)) ?? []) as APIMessage[]).some(
    ({ author, message_reference, interaction_metadata }) =>
      author.id === scope.botId && (message_reference?.message_id === id || interaction_metadata?.id === id),
  );
}

/**
 * Returns whether an interaction was acknowledged. If Discord cannot say, the answer is true, so that no begun run is
 * lost.
 */
export async function wasAcknowledged(exchange: Exchange): Promise<boolean> {
  const asking = exchange.wasAcknowledged().catch(() => true);
  return (await within(LOOK_MS, asking)) ?? true;
}
