import { DefinitionError, ExtensionNotFoundError } from "../errors/index.ts";
import type { StoreDescription } from "../state/index.ts";
import { checkFunction, toMilliseconds } from "../values/index.ts";
import { type Choices, chosen, NO_CHOICES, type Pushed } from "./choices.ts";
import { checkCollisions } from "./collisions.ts";
import { type Extension, type PlayerName, type RecorderName, toExtensions } from "./extension.ts";
import { type BotOptions, localiserOf } from "./options.ts";
import { Registry } from "./registry.ts";
import { Renames } from "./renames.ts";

/**
 * The maximum number of cached registries, at which the cache is emptied. Guilds differ in what they disable, so they
 * need different registries.
 */
const MAX_VIEWS = 50;

/** An extension, with its relations to the bot's other extensions. */
export interface InventoryEntry {
  readonly name: string;
  readonly extension: Extension;
  /** The extensions that contain this one, outermost first. */
  readonly parents: readonly Extension[];
  /** The names of the extension's parents, and of the extensions that it requires. */
  readonly needs: readonly string[];
}

/**
 * The support for pushed extensions, which the extension made by `uploads()` carries. A bot that does not import
 * `edgecog/uploads` bundles none of this code.
 */
export interface PushSupport {
  /** The features that `edgecog/uploads` adds to the scope, to store and run pushed extensions. */
  readonly features: readonly unknown[];
  /**
   * The names of the methods that `edgecog/uploads` adds to the bot scope, which the bot's owner calls through
   * `/health/operate`.
   */
  readonly ownersCalls: readonly string[];
  storesOf(choices: Choices): StoreDescription[];
  /**
   * Adds the pushed extensions to an inventory. An extension that clashes with the deployed code is left out and
   * reported.
   */
  inventoryWith(deployed: Inventory, pushed: Record<string, Pushed>, report: (error: unknown) => void): Inventory;
}

/** Every extension of the bot, loaded or not. */
export class Inventory {
  readonly options: BotOptions;
  /** The same inventory without the pushed extensions. */
  readonly deployed: Inventory;
  readonly pushSupport: PushSupport | undefined;
  /** Every extension, each after all the extensions that it needs. */
  readonly entries: readonly InventoryEntry[];
  /** A registry of each extension by itself. Building these checks the unloaded extensions at start-up too. */
  readonly singles: ReadonlyMap<string, Registry>;
  readonly recorders: ReadonlyMap<string, RecorderName>;
  readonly players: ReadonlyMap<string, PlayerName>;
  /** The recorders and the players. They need the Node bridge. */
  readonly inVoice: readonly (RecorderName | PlayerName)[];
  readonly taskNames: string[];
  readonly renames: Renames;
  readonly #outermost: readonly Extension[];
  readonly #views = new Map<string, Registry>();

  constructor(options: BotOptions, adding?: { to: Inventory; pushed: Extension }) {
    this.options = options;
    this.deployed = adding?.to.deployed ?? this;
    this.#outermost = adding
      ? [...adding.to.#outermost, adding.pushed]
      : toExtensions(options.extensions, "`extensions`");
    this.pushSupport = this.#outermost.map((one) => (one as { pushSupport?: PushSupport }).pushSupport).find(Boolean);
    if (options.onFailure !== undefined) checkFunction(options.onFailure, "onFailure");
    if (options.eraseAfterLeaving !== undefined) toMilliseconds(options.eraseAfterLeaving, "eraseAfterLeaving");
    const flatten = (extensions: readonly Extension[], parents: Extension[]): InventoryEntry[] =>
      extensions.flatMap((extension) => [
        {
          name: extension.name,
          extension,
          parents,
          needs: [...parents.map(({ name }) => name), ...extension.requires],
        },
        ...flatten(extension.children, [...parents, extension]),
      ]);
    const entries = flatten(this.#outermost, []);
    this.renames = new Renames(entries.map(({ extension }) => extension));
    this.entries = inOrderOfNeed(entries.map((entry) => ({ ...entry, needs: entry.needs.map(this.renames.today) })));
    checkCollisions(this.entries.map(({ extension }) => extension));
    this.recorders = new Map(
      this.entries.flatMap(({ extension }) => extension.recorders.map((made) => [made.name, made] as const)),
    );
    this.players = new Map(
      this.entries.flatMap(({ extension }) => extension.players ?? []).map((made) => [made.name, made]),
    );
    this.inVoice = [...this.recorders.values(), ...this.players.values()];
    this.taskNames = this.entries.flatMap(({ extension }) => extension.tasks.map((task) => task.name));
    const shipped = this.loaded(NO_CHOICES);
    const stranded = this.entries.find(
      (entry) => entry.extension.loaded && entry.parents.every(({ loaded }) => loaded) && !shipped.includes(entry),
    );
    if (stranded)
      throw new DefinitionError(
        `"${stranded.name}" ships loaded, and requires one that does not. Give both the same \`loaded\`.`,
      );
    this.singles = new Map(this.entries.map((entry) => [entry.name, new Registry(options, [entry], {})]));
    this.registry(shipped, NO_CHOICES);
    localiserOf(options)?.check(
      [...this.singles.values()].flatMap(({ commands }) => [...commands.all(), ...commands.menus.values()]),
    );
  }

  /** Returns the inventory of the deployed extensions and of the pushed extensions that `choices` lists. */
  at({ pushed }: Choices, report: (error: unknown) => void = () => {}): Inventory {
    return (pushed && this.pushSupport?.inventoryWith(this.deployed, pushed, report)) ?? this.deployed;
  }

  isPushed(name: string): boolean {
    return this.singles.has(name) && !this.deployed.singles.has(name);
  }

  find(name: string): InventoryEntry {
    const entry =
      this.entries.find((other) => other.name === this.renames.today(name)) ??
      this.entries.find((other) => other.name.toLowerCase() === name.toLowerCase());
    if (entry) return entry;
    throw new ExtensionNotFoundError(name);
  }

  /**
   * Returns the loaded extensions, except those that a guild has `disabled`. An extension is also left out if an
   * extension that it needs is left out.
   */
  loaded(choices: Choices, disabled: readonly string[] = []): InventoryEntry[] {
    const loaded = this.renames.todays(choices.loaded);
    const result = new Map<string, InventoryEntry>();
    for (const entry of this.entries) {
      const { name, extension, needs } = entry;
      const isWanted = extension.essential || (chosen(loaded, name, extension.loaded) && !disabled.includes(name));
      if (isWanted && needs.every((other) => result.has(other))) result.set(name, entry);
    }
    return [...result.values()];
  }

  /** Returns the registry of these extensions. It throws a `DefinitionError` if the names of their commands clash. */
  registry(entries: readonly InventoryEntry[], { listening }: Choices): Registry {
    const key = JSON.stringify([entries.map(({ name }) => name), listening]);
    const registry = this.#views.get(key) ?? new Registry(this.options, entries, this.renames.todays(listening));
    if (this.#views.size >= MAX_VIEWS) this.#views.clear();
    this.#views.set(key, registry);
    return registry;
  }

  /**
   * Returns the registry of the extensions in force. If a deploy has caused a clash with an extension that was loaded
   * at run time, that extension is left out and reported.
   */
  inForce(choices: Choices, disabled: readonly string[], report: (error: unknown) => void): Registry {
    try {
      return this.registry(this.loaded(choices, disabled), choices);
    } catch (error) {
      report(error);
    }
    const registryOf = (loaded: Choices["loaded"]): Registry =>
      this.registry(this.loaded({ ...choices, loaded }, disabled), choices);
    const wanted = this.renames.todays(choices.loaded);
    let kept = Object.fromEntries(Object.entries(wanted).filter(([, isLoaded]) => !isLoaded));
    for (const { name } of this.entries.filter((entry) => chosen(wanted, entry.name, false))) {
      try {
        registryOf({ ...kept, [name]: true });
        kept = { ...kept, [name]: true };
      } catch {
        // This extension clashes, and is left out. The first clash was reported above.
      }
    }
    return registryOf(kept);
  }
}

function inOrderOfNeed(entries: InventoryEntry[]): InventoryEntry[] {
  const ordered = new Set<InventoryEntry>();
  const visit = (entry: InventoryEntry, trail: string[]): void => {
    if (trail.includes(entry.name))
      throw new DefinitionError(
        `Extensions require each other: ${[...trail, entry.name].join(" → ")}. Move what they share to a third.`,
      );
    for (const name of ordered.has(entry) ? [] : entry.needs) {
      const needed = entries.find((other) => other.name === name);
      if (!needed)
        throw new DefinitionError(
          `"${entry.name}" requires "${name}", which the bot does not have. Add it to \`extensions\`.`,
        );
      visit(needed, [...trail, entry.name]);
    }
    ordered.add(entry);
  };
  for (const entry of entries) visit(entry, []);
  return [...ordered];
}
