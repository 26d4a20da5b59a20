import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import {
  type CallRules,
  type CommandBot,
  CommandTree,
  checkCommandList,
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
import type { InventoryEntry } from "./inventory.ts";
import { type BotOptions, localiserOf } from "./options.ts";
import { Renames } from "./renames.ts";

export interface OwnedListener {
  /**
   * Identifies the listener's runs. For a named listener it is `key`. For an unnamed listener it is `<key> of <n>`,
   * where `n` counts its extension's unnamed listeners for the event.
   */
  id: string;
  /**
   * Identifies the listener for `add`, `remove` and `once`: its extension, its event, and its name or else its
   * position.
   */
  key: string;
  extension: string;
  definition: Listener;
}

/** A checked index of the commands, listeners, tasks and the like that a given set of extensions defines. */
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
  /** The milliseconds after a message during which an edit runs its command again. */
  readonly editWindow: number;
  readonly commands: CommandTree;
  readonly listeners = new Map<string, OwnedListener>();
  readonly tasks = new Map<string, { extension: string; definition: TaskDefinition }>();
  readonly extensions: readonly Extension[];
  readonly components = new Map<Component, string>();
  /** The name of each recorder's extension, keyed by the recorder's name. `players` is the same for players. */
  readonly recorders = new Map<string, string>();
  readonly players = new Map<string, string>();
  readonly slashDefinitions: SlashDefinition[];
  /**
   * The listeners that are on for the whole bot. The last call of `add` or `remove` decides that, or else the
   * listener's `active` option.
   */
  readonly listening: readonly OwnedListener[];
  readonly #byEvent = new Map<string, OwnedListener[]>();
  readonly #renames: Renames;

  constructor(options: BotOptions, entries: readonly InventoryEntry[], listening: Choices["listening"]) {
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
   * Finds the listener in which a stored run began, or returns `undefined`. `shape` is the fingerprint that its
   * handler's code had then. An unnamed listener is found by that fingerprint, or else by its position. The position is
   * not trusted if the extension has fewer unnamed listeners for the event than before, because a run must never wake
   * in another listener's code.
   */
  findListener(storedId: string, shape: string | undefined): OwnedListener | undefined {
    const id = this.#renames.today(storedId);
    const [, group, position = "", count = ""] = /^(.*) (\d+) of (\d+)$/.exec(id) ?? [];
    if (group === undefined) return this.listeners.get(id);
    const unnamed = [...this.listeners.values()].filter(
      ({ extension, definition }) => definition.name === undefined && `${extension} ${definition.event}` === group,
    );
    const atPosition = unnamed[Number(position) - 1];
    const same = [atPosition, ...unnamed].find((listener) => listener && listener.definition.shape === shape);
    return same ?? (unnamed.length >= Number(count) ? atPosition : undefined);
  }

  #add({ name: extension, extension: definitions, parents }: InventoryEntry): void {
    const { commands, listeners, components, tasks, recorders, players = [] } = definitions;
    checkCommandList(commands, `the commands of "${extension}"`);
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
