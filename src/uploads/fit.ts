import { GatewayIntentBits } from "discord-api-types/v10";
import { definitionOf } from "../commands/index.ts";
import { DefinitionError, LimitError } from "../errors/index.ts";
import { deployedInterest, Inventory, interestOf, type Pushed } from "../extensions/index.ts";
import { isGatewayEvent } from "../listeners/index.ts";
import { describeStores } from "../state/index.ts";
import { type Description, isOwnName } from "./description.ts";
import { versionOf } from "./proxy-extension.ts";

/**
 * The maximum number of pushed extensions in a bot, beyond which a push is refused. Cloudflare lets a Durable Object
 * call ten loaded Workers at once, and some are needed for runs that are still in earlier versions.
 */
const MAX_PUSHED = 8;
const HOST = /^(?:[a-z\d-]+\.)+(?!(?:localhost|local|internal)$)[a-z][a-z\d-]*[a-z]$/;

type CandidateVersion = Pick<Pushed, "id" | "description">;

function checkNames({ name, stores, listeners, manifest }: Description): void {
  if (!/^[\w-]+$/.test(name))
    throw new DefinitionError(`"${name}" cannot be pushed under that name. Use letters, digits and dashes.`);
  const store = stores.find((one) => !isOwnName(name, one.name));
  if (store)
    throw new DefinitionError(
      `The store "${store.name}" is not this extension's own. Name it "${name}.${store.name}".`,
    );
  const taken = describeStores().find((one) => isOwnName(name, one.name));
  if (taken)
    throw new DefinitionError(
      `The deployed code has the store "${taken.name}", which "${name}" could read. Rename either the store or the extension.`,
    );
  const isAllowed = (event: string): boolean => isGatewayEvent(event) || isOwnName(`event:${name}`, event);
  const event = listeners.flatMap(({ events }) => events).find((one) => !isAllowed(one));
  if (event)
    throw new DefinitionError(
      `A pushed extension cannot listen to ${event.replace(/^event:/, "")}. It hears the gateway's events, and those whose names start with "${name}.".`,
    );
  const host = manifest?.hosts?.find((one) => !HOST.test(one));
  if (host !== undefined)
    throw new DefinitionError(
      `The manifest has the host ${JSON.stringify(host)}. Give a public name in lower case, such as api.example.com.`,
    );
}

/** Returns the inventory with one more pushed extension, or throws the reason why the extension does not fit. */
export function fit(to: Inventory, candidate: CandidateVersion): Inventory {
  const { description, extension } = versionOf(candidate);
  if (to.deployed.singles.has(extension.name))
    throw new DefinitionError(
      `The deployed code has an extension named "${extension.name}". Take it out of createBot and deploy, or rename this one.`,
    );
  if (to.entries.length - to.deployed.entries.length >= MAX_PUSHED)
    throw new LimitError(`The bot has ${MAX_PUSHED} pushed extensions, the limit. Remove one.`, MAX_PUSHED);
  checkNames(description);
  // A context menu may not have the name of another extension's command. The inventory allows that, but the two would
  // share a cooldown.
  const others = [...to.singles.values()].flatMap(({ commands }) => commands.all().map(({ fullName }) => fullName));
  const twin = extension.commands.find((one) => definitionOf(one).menu && others.includes(one.name));
  if (twin) throw new DefinitionError(`Another extension has a command named "${twin.name}". Rename the context menu.`);
  const inventory = new Inventory(to.options, { to, pushed: extension });
  const lacking = interestOf(inventory).intents & ~deployedInterest(to).intents;
  const name = Object.entries(GatewayIntentBits).find(([, bit]) => typeof bit === "number" && lacking & bit)?.[0];
  if (name)
    throw new DefinitionError(
      `"${extension.name}" needs an intent that the bot lacks. Give createBot \`intents: ["${name}"]\`, and deploy.`,
    );
  return inventory;
}

/** A cache of inventories, keyed by the ids of their pushed versions. All scopes of an isolate share it. */
const made = new Map<string, Inventory>();

/**
 * Returns the deployed inventory with the pushed extensions added. An extension that `fit` refuses is left out. Its
 * error is passed to `report` only if the inventory is not cached yet.
 */
export function inventoryWith(
  deployed: Inventory,
  pushed: Record<string, CandidateVersion>,
  report: (error: unknown) => void,
): Inventory {
  const candidates = Object.entries(pushed);
  const key = candidates.map(([, { id }]) => id).join();
  const known = made.get(key);
  if (known?.deployed === deployed) return known;
  const inventory = candidates.reduce((to, [name, candidate]) => {
    try {
      return fit(to, candidate);
    } catch (cause) {
      report(new DefinitionError(`The pushed "${name}" is left out. ${(cause as Error).message}`, { cause }));
      return to;
    }
  }, deployed);
  if (made.size >= 20) made.clear();
  made.set(key, inventory);
  return inventory;
}
