import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import {
  type CallRules,
  type CommandBot,
  CommandTree,
  isValidPrefix,
  MAX_PREFIX_LENGTH,
  type Prefix,
  readHooks,
} from "../commands/index.ts";
import { toGatewayPresence } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type Component, type SlashDefinition, slashDefinitions } from "../interactions/index.ts";
import type { Listener } from "../listeners/index.ts";
import { type TaskDefinition, taskDefinitionOf } from "../tasks/index.ts";
import { checkFunction, isSnowflake, toMilliseconds } from "../values/index.ts";
import { type Choices, chosen } from "./choices.ts";
import type { Extension } from "./extension.ts";
import type { Entry } from "./inventory.ts";
import { type BotOptions, localiserOf } from "./options.ts";
import { Renames } from "./renames.ts";

export interface OwnedListener {
  /** Its name, or else its place among its extension's unnamed listeners for the event, and their count. */
  id: string;
  /** What `add`, `remove` and `once` know it by. */
  key: string;
  extension: string;
  definition: Listener;
}

/** All that some of a bot's extensions define, checked and indexed. */
export class Registry implements CallRules, CommandBot {
  readonly options: BotOptions;
  readonly prefix: Prefix;
  readonly mentionPrefix: boolean;
  readonly caseSensitive: boolean;
  readonly spaceAfterPrefix: boolean;
  readonly suggestCommands: boolean;
  readonly takesUnknown: boolean;
  readonly presence: GatewayPresenceUpdateData | undefined;
  readonly owners: readonly string[] | undefined;
  /** How long after a message an edit of it still runs. */
  readonly editWindow: number;
  readonly commands: CommandTree;
  readonly listeners = new Map<string, OwnedListener>();
  readonly tasks = new Map<string, { extension: string; definition: TaskDefinition }>();
  readonly extensions: readonly Extension[];
  readonly components = new Map<Component, string>();
  /** The extension of each, by its name. */
  readonly recorders = new Map<string, string>();
  readonly players = new Map<string, string>();
  readonly slashDefinitions: SlashDefinition[];
  /** Those that are not removed. */
  readonly listening: readonly OwnedListener[];
  readonly #byEvent = new Map<string, OwnedListener[]>();
  readonly #renames: Renames;

  constructor(options: BotOptions, entries: readonly Entry[], listening: Choices["listening"]) {
    this.options = options;
    this.prefix = options.prefix ?? [];
    this.mentionPrefix = options.mentionPrefix ?? true;
    this.caseSensitive = options.caseSensitive ?? false;
    this.spaceAfterPrefix = options.spaceAfterPrefix ?? false;
    this.presence = options.presence && toGatewayPresence(options.presence);
    this.suggestCommands = options.suggestCommands ?? false;
    this.takesUnknown = options.onUnknownCommand !== undefined;
    if (this.takesUnknown) checkFunction(options.onUnknownCommand, "onUnknownCommand");
    this.owners = options.owners;
    const { rerunEdits = false } = options;
    this.editWindow = toMilliseconds(rerunEdits === true ? "5m" : rerunEdits || 0, "rerunEdits");
    this.commands = new CommandTree(this.caseSensitive);
    if (typeof this.prefix !== "function" && ![this.prefix].flat().every(isValidPrefix)) {
      throw new DefinitionError(
        `The prefix is ${JSON.stringify(this.prefix)}. Give each 1 to ${MAX_PREFIX_LENGTH} characters, with no space at the start.`,
      );
    }
    this.extensions = entries.map(({ extension }) => extension);
    this.#renames = new Renames(this.extensions);
    for (const entry of entries) this.#add(entry);
    if (!(options.devGuilds ?? []).every(isSnowflake))
      throw new DefinitionError("`devGuilds` must be guild ids, as strings.");
    const definitions = slashDefinitions(this.commands);
    this.slashDefinitions = localiserOf(options)?.localise(definitions, this.commands) ?? definitions;
    this.listening = [...this.listeners.values()].filter(({ key, definition }) =>
      chosen(listening, key, definition.active ?? true),
    );
    for (const listener of this.listening)
      for (const event of listener.definition.events) this.#byEvent.set(event, [...this.listenersOf(event), listener]);
  }

  listenersOf(event: string): readonly OwnedListener[] {
    return this.#byEvent.get(event) ?? [];
  }

  /**
   * The listener that had this id and shape when a run began. An unnamed one is known by its code, and failing that
   * by its place, unless one has been removed or moved: a run must never wake in a neighbour.
   */
  findListener(storedId: string, shape: string | undefined): OwnedListener | undefined {
    const id = this.#renames.today(storedId);
    const [, group, place = "", count = ""] = /^(.*) (\d+) of (\d+)$/.exec(id) ?? [];
    if (group === undefined) return this.listeners.get(id);
    const unnamed = [...this.listeners.values()].filter(
      ({ extension, definition }) => definition.name === undefined && `${extension} ${definition.event}` === group,
    );
    const atPlace = unnamed[Number(place) - 1];
    const same = [atPlace, ...unnamed].find((listener) => listener && listener.definition.shape === shape);
    return same ?? (unnamed.length >= Number(count) ? atPlace : undefined);
  }

  #add({ name: extension, extension: definitions, parents }: Entry): void {
    const { commands, listeners, components, tasks, recorders, players = [] } = definitions;
    for (const command of commands)
      this.commands.add(command, extension, [readHooks(this.options, "the bot"), ...parents, definitions]);
    for (const [index, definition] of listeners.entries()) {
      const alike = (other: Listener): boolean => other.event === definition.event && other.name === undefined;
      const key = `${extension} ${definition.event} ${definition.name ?? listeners.slice(0, index).filter(alike).length + 1}`;
      const id = definition.name === undefined ? `${key} of ${listeners.filter(alike).length}` : key;
      if (this.listeners.has(id))
        throw new DefinitionError(`Two listeners in ${extension} are named "${definition.name}". Rename one.`);
      this.listeners.set(id, { id, key, extension, definition });
    }
    for (const handler of components) this.components.set(handler, extension);
    for (const { name } of recorders) this.recorders.set(name, extension);
    for (const { name } of players) this.players.set(name, extension);
    for (const task of tasks) this.tasks.set(task.name, { extension, definition: taskDefinitionOf(task) });
  }
}
