import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import {
  type CallRules,
  type CommandBot,
  CommandTree,
  type Hooks,
  isValidPrefix,
  MAX_PREFIX_LENGTH,
  type Prefix,
  readHooks,
} from "../commands/index.ts";
import { type IntentName, type Presence, toGatewayPresence } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type Component, type SlashDefinition, slashDefinitions } from "../interactions/index.ts";
import type { Loop } from "../tasks/index.ts";
import { type Duration, isSnowflake, toMilliseconds } from "../values/index.ts";
import type { Extension } from "./extension.ts";
import type { Listener } from "./listener.ts";

export interface BotOptions extends Hooks {
  /** Without one, commands answer only to the bot's mention, and the Message Content intent is not needed. */
  prefix?: Prefix;
  extensions: readonly Extension[];
  /** Whether prefixes and command names must be typed in their own case. */
  caseSensitive?: boolean;
  /** Whether `! ping` is a command. */
  spaceAfterPrefix?: boolean;
  /** Answers an unknown command with the names that are near it, if there are any. */
  suggestCommands?: boolean;
  /** Runs a command again when its message is edited within five minutes, or within the time given. */
  rerunEdits?: boolean | Duration;
  /** The user ids that pass `isOwner`. By default, the application's owner or its team. */
  owners?: readonly string[];
  /** Registers the slash commands in these guilds alone, and not globally. For a bot in development. */
  devGuilds?: readonly string[];
  /** Intents to ask for besides those that follow from the commands and listeners. */
  intents?: readonly IntentName[];
  /** The bot's status until `ctx.setPresence` sets another. */
  presence?: Presence;
  /** The bot's global rate limit, if Discord has raised it above 50. */
  requestsPerSecond?: number;
}

export interface Owned<T> {
  /** What stored runs know it by. */
  id: string;
  extension: string;
  definition: T;
}

/** Everything that a bot defines, checked and indexed. */
export class Registry implements CallRules, CommandBot {
  readonly options: BotOptions;
  readonly prefix: Prefix;
  readonly caseSensitive: boolean;
  readonly spaceAfterPrefix: boolean;
  readonly suggestCommands: boolean;
  readonly presence: GatewayPresenceUpdateData | undefined;
  readonly owners: readonly string[] | undefined;
  /** How long after a message an edit of it still runs. */
  readonly editWindow: number;
  readonly commands: CommandTree;
  readonly listeners = new Map<string, Owned<Listener>>();
  readonly loops = new Map<string, Owned<Loop>>();
  readonly components = new Map<Component, string>();
  readonly slashDefinitions: SlashDefinition[];
  readonly #byEvent: Map<string, Owned<Listener>[]>;

  constructor(options: BotOptions) {
    this.options = options;
    this.prefix = options.prefix ?? [];
    this.caseSensitive = options.caseSensitive ?? false;
    this.spaceAfterPrefix = options.spaceAfterPrefix ?? false;
    this.presence = options.presence && toGatewayPresence(options.presence);
    this.suggestCommands = options.suggestCommands ?? false;
    this.owners = options.owners;
    const { rerunEdits = false } = options;
    this.editWindow = toMilliseconds(rerunEdits === true ? "5m" : rerunEdits || 0, "rerunEdits");
    this.commands = new CommandTree(this.caseSensitive);
    if (typeof this.prefix !== "function" && ![this.prefix].flat().every(isValidPrefix)) {
      throw new DefinitionError(
        `The prefix is ${JSON.stringify(this.prefix)}. Give each 1 to ${MAX_PREFIX_LENGTH} characters, with no space at the start.`,
      );
    }
    if (!Array.isArray(options.extensions))
      throw new DefinitionError("createBot needs `extensions`: a list of what extension() returns.");
    const names = new Set<string>();
    for (const extension of options.extensions) {
      if (typeof extension !== "object" || !Array.isArray(extension?.commands)) {
        const fix = typeof extension === "function" ? "It is a function: call it." : "Make it with extension({ … }).";
        throw new DefinitionError(`Entry ${names.size + 1} of \`extensions\` is no extension. ${fix}`);
      }
      if (names.has(extension.name))
        throw new DefinitionError(`Two extensions are named "${extension.name}". Rename one, or list it once.`);
      names.add(extension.name);
      this.#add(extension);
    }
    if (!(options.devGuilds ?? []).every(isSnowflake))
      throw new DefinitionError("`devGuilds` must be guild ids, as strings.");
    this.slashDefinitions = slashDefinitions(this.commands);
    this.#byEvent = Map.groupBy(this.listeners.values(), ({ definition }) => definition.event);
  }

  get extensions(): readonly Extension[] {
    return this.options.extensions;
  }

  listenersOf(event: string): readonly Owned<Listener>[] {
    return this.#byEvent.get(event) ?? [];
  }

  #add(definitions: Extension): void {
    const { name: extension, commands, listeners, tasks } = definitions;
    for (const command of commands)
      this.commands.add(command, extension, [readHooks(this.options, "the bot"), definitions]);
    for (const [index, definition] of listeners.entries()) {
      // An unnamed listener is known by its place. With the count in it, a run never wakes in a neighbour.
      const alike = (other: Listener): boolean => other.event === definition.event && other.name === undefined;
      const place = `${listeners.slice(0, index).filter(alike).length + 1} of ${listeners.filter(alike).length}`;
      const id = `${extension} ${definition.event} ${definition.name ?? place}`;
      if (this.listeners.has(id))
        throw new DefinitionError(`Two listeners in ${extension} are named "${definition.name}". Rename one.`);
      this.listeners.set(id, { id, extension, definition });
    }
    for (const handler of definitions.components) {
      const { type, pattern } = handler;
      const [, taken] =
        [...this.components].find(
          ([other]) => pattern && other.type === type && other.pattern?.shape === pattern.shape,
        ) ?? [];
      if (taken)
        throw new DefinitionError(
          `Two handlers match "${pattern?.text}", in ${taken} and ${extension}. Start each id with its extension's name.`,
        );
      this.components.set(handler, extension);
    }
    for (const definition of tasks) {
      const taken = this.loops.get(definition.name);
      if (taken)
        throw new DefinitionError(
          `Two tasks are named "${definition.name}", in ${taken.extension} and ${extension}. Rename one.`,
        );
      this.loops.set(definition.name, { id: definition.name, extension, definition });
    }
  }
}
