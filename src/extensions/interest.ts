import { GatewayIntentBits } from "discord-api-types/v10";
import { CACHE_EVENTS, CONVERSATION_INTENTS, type IntentName, intentBits, intentsOf } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type BotInterest, PROTOCOL_VERSION } from "../protocol/index.ts";
import type { Inventory } from "./inventory.ts";
import { isGatewayEvent, type Listener } from "./listener.ts";
import type { Registry } from "./registry.ts";

/**
 * What the bot needs from the gateway: for what is `inForce`, or without it, for all that could be loaded. The
 * intents are always those of all, so that a load needs no new session, and cannot get the bridge refused.
 */
export function interestOf({ options, entries, singles, recorders }: Inventory, inForce?: Registry): BotInterest {
  const { prefix = [], rerunEdits } = options;
  const all = entries.flatMap(({ extension }) => extension.listeners).filter(({ event }) => isGatewayEvent(event));
  const heard = all.filter(
    (listener) => inForce?.listenersOf(listener.event).some(({ definition }) => definition === listener) ?? true,
  );
  const eventsOf = (listeners: Listener[]): string[] => [
    ...new Set([...CACHE_EVENTS, "INTERACTION_CREATE", ...listeners.map(({ event }) => event)]),
  ];
  const hasTyped =
    options.onUnknownCommand !== undefined || [...singles.values()].some(({ commands }) => commands.hasTyped);
  const prefixes = !hasTyped ? null : typeof prefix === "function" ? "any" : [prefix].flat();

  const intents: IntentName[] = [
    ...CONVERSATION_INTENTS,
    ...CACHE_EVENTS.flatMap(intentsOf),
    ...all.flatMap(({ event, content = true }) =>
      intentsOf(event).filter((name) => content || name !== "MessageContent"),
    ),
    ...(options.intents ?? []),
  ];
  if (prefixes?.length) intents.push("MessageContent");
  if (recorders.size > 0) intents.push("GuildVoiceStates");
  const unknown = intents.find((name) => typeof GatewayIntentBits[name] !== "number");
  if (unknown)
    throw new DefinitionError(
      `There is no intent "${unknown}". Use a name of GatewayIntentBits, such as "GuildMembers".`,
    );
  return {
    version: PROTOCOL_VERSION,
    intents: intentBits(intents),
    events: eventsOf(heard),
    fromBots: heard.filter(({ bots }) => bots).map(({ event }) => event),
    prefixes,
    commandEvents: rerunEdits ? ["MESSAGE_CREATE", "MESSAGE_UPDATE"] : ["MESSAGE_CREATE"],
  };
}
