import { GatewayIntentBits } from "discord-api-types/v10";
import { CACHE_EVENTS, CONVERSATION_INTENTS, type IntentName, intentBits, intentsOf } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type BotInterest, PROTOCOL_VERSION } from "../protocol/index.ts";
import { isGatewayEvent } from "./listener.ts";
import type { Registry } from "./registry.ts";

/** What the bot needs from the gateway, as it follows from its definitions. */
export function interestOf({ options, prefix, commands, listeners }: Registry): BotInterest {
  const heard = [...listeners.values()]
    .map(({ definition }) => definition)
    .filter(({ event }) => isGatewayEvent(event));
  const events = [...new Set([...CACHE_EVENTS, "INTERACTION_CREATE", ...heard.map(({ event }) => event)])];
  const prefixes = !commands.hasTyped ? null : typeof prefix === "function" ? "any" : [prefix].flat();
  const intents: IntentName[] = [...CONVERSATION_INTENTS, ...events.flatMap(intentsOf), ...(options.intents ?? [])];
  if (prefixes?.length) intents.push("MessageContent");
  const unknown = intents.find((name) => typeof GatewayIntentBits[name] !== "number");
  if (unknown)
    throw new DefinitionError(
      `There is no intent "${unknown}". Use a name of GatewayIntentBits, such as "GuildMembers".`,
    );
  const commandEvents = options.rerunEdits ? ["MESSAGE_CREATE", "MESSAGE_UPDATE"] : ["MESSAGE_CREATE"];
  const fromBots = heard.filter(({ bots }) => bots).map(({ event }) => event);
  return { version: PROTOCOL_VERSION, intents: intentBits(intents), events, fromBots, prefixes, commandEvents };
}
