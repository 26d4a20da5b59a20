import { GatewayIntentBits } from "discord-api-types/v10";
import { readCooldown } from "../commands/index.ts";
import { CACHE_EVENTS, CONVERSATION_INTENTS, type IntentName, intentBits, intentsOf } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { isAddressed, isGatewayEvent } from "../listeners/index.ts";
import { type BotInterest, type ListenerRule, PROTOCOL_VERSION } from "../protocol/index.ts";
import type { Inventory, InventoryEntry } from "./inventory.ts";
import type { OwnedListener, Registry } from "./registry.ts";

export function ruleOf(inventory: Inventory, { key, extension, definition }: OwnedListener): ListenerRule {
  const { name, events, where = true, bots, before, cooldown } = definition;
  const needsOf = (entry: InventoryEntry): InventoryEntry[] => [
    entry,
    ...entry.needs.flatMap((need) => needsOf(inventory.find(need))),
  ];
  const needs = needsOf(inventory.find(extension))
    .map((entry) => entry.extension)
    .filter(({ essential }) => !essential);
  return {
    ...{ key, events, where, bots, before },
    name: name && `${extension} ${name}`,
    needs: Object.fromEntries(needs.map((needed) => [needed.name, needed.enabled !== false])),
    bucket: cooldown && (readCooldown(cooldown, key).bucket as ListenerRule["bucket"]),
  };
}

/**
 * Returns what the bot needs from the gateway: for the extensions `inForce`, or by default for all extensions. The
 * intents always cover all extensions, so that loading one needs no new session and cannot get the bridge refused.
 */
export function interestOf(inventory: Inventory, inForce?: Registry): BotInterest {
  const { options, singles, inVoice } = inventory;
  const { prefix = [], rerunEdits } = options;
  const ofGateway = ({ definition }: OwnedListener): boolean => definition.events.some(isGatewayEvent);
  const all = [...singles.values()].flatMap(({ listeners }) => [...listeners.values()]).filter(ofGateway);
  const rules = (inForce?.listening.filter(ofGateway) ?? all).map((listener) => ruleOf(inventory, listener));
  const always = [...CACHE_EVENTS, "INTERACTION_CREATE"];
  const hasTyped =
    options.onUnknownCommand !== undefined ||
    (inventory.pushSupport !== undefined && options.prefix !== undefined) ||
    [...singles.values()].some(({ commands }) => commands.hasTyped);
  const forTyped = typeof prefix === "function" ? "any" : [prefix].flat();
  const prefixes = hasTyped ? forTyped : null;

  const intents: IntentName[] = [
    ...CONVERSATION_INTENTS,
    ...CACHE_EVENTS.flatMap(intentsOf),
    ...all.flatMap(({ definition }) => {
      const { events, content = !isAddressed(definition) } = definition;
      return events.flatMap(intentsOf).filter((name) => content || name !== "MessageContent");
    }),
    ...(options.intents ?? []),
  ];
  if (prefixes?.length) intents.push("MessageContent");
  if (inVoice.length > 0) intents.push("GuildVoiceStates");
  const unknown = intents.find((name) => typeof GatewayIntentBits[name] !== "number");
  if (unknown)
    throw new DefinitionError(
      `There is no intent "${unknown}". Use a name of GatewayIntentBits, such as "GuildMembers".`,
    );
  return {
    version: PROTOCOL_VERSION,
    takesPatience: true,
    intents: intentBits(intents),
    events: [...new Set([...always, ...rules.flatMap(({ events }) => events)])],
    sifting: { always, listeners: rules },
    fromBots: rules.flatMap(({ bots, events }) => (bots ? events : [])),
    prefixes,
    hearsOnlyMentions:
      (all.some(({ definition }) => isAddressed(definition)) && !intents.includes("MessageContent")) || undefined,
    mentionPrefix: options.mentionPrefix === false ? false : undefined,
    commandEvents: rerunEdits ? ["MESSAGE_CREATE", "MESSAGE_UPDATE"] : ["MESSAGE_CREATE"],
  };
}

const known = new WeakMap<Inventory, BotInterest>();

/** Returns the interest of all the deployed extensions, loaded or not. No push can change its intents. */
export function deployedInterest({ deployed }: Inventory): BotInterest {
  if (!known.has(deployed)) known.set(deployed, interestOf(deployed));
  return known.get(deployed) as BotInterest;
}
