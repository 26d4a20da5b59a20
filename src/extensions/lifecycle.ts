import { type Change, CONCURRENCY, Context, EXTENSIONS, type Host, STORES } from "../context/index.ts";
import {
  ExtensionAlreadyLoadedError,
  ExtensionFailedError,
  ExtensionNotLoadedError,
  ExtensionRequiredError,
} from "../errors/index.ts";
import { CHOICES_SLOT, type Choices, type Pushed, readChoices, withChoice, withPushed } from "./choices.ts";
import type { Inventory, InventoryEntry } from "./inventory.ts";

/**
 * A request to load, unload or reload an extension, or to `replace` the version of a pushed extension. `start` runs the
 * hooks that a deploy has made due. This is a stored format.
 */
export type LifecycleRequest =
  | { op: "load" | "unload" | "reload"; name: string }
  | { op: "start"; version: string | undefined }
  | { op: "replace"; name: string; pushed: Pushed | undefined };

/** Which extensions' lifecycle hooks have run. This is a stored format. */
export interface Started {
  /** The extensions whose `onLoad` has begun, and whose `onUnload` has not run since. */
  names: string[];
  /** The extensions in `names` whose `onLoad` has also succeeded. */
  ready: string[];
  /** The extensions whose `onLoad` failed after a deploy. The next deployed version tries them again. */
  failed: string[];
  /** The id of the last deployed version of the Worker for which the `onStart` hooks have run. */
  version?: string;
}

export const STARTED_SLOT = { scope: "bot", store: "edgecog:started", id: "" } as const;

const LISTS = ["names", "ready", "failed"] as const;
/** The one permit that makes lifecycle requests run one at a time. */
const PERMIT = { scope: "bot", key: "lifecycle", limit: 1, wait: true } as const;

export function readStarted(json: string | null, { renames }: Inventory): Started {
  const started: Started = json ? JSON.parse(json) : { names: [], ready: [], failed: [] };
  for (const list of LISTS) started[list] = started[list].map(renames.today);
  return started;
}

/**
 * Throws an `ExtensionRequiredError` if `entry` cannot be turned off: it or one of its children is essential, or is
 * required by another extension among `others`.
 */
export function checkNotNeeded(entry: InventoryEntry, others: readonly InventoryEntry[]): void {
  const isWithin = ({ extension, parents }: InventoryEntry): boolean =>
    extension === entry.extension || parents.includes(entry.extension);
  const going = others.filter(isWithin);
  const requiredBy = others.filter((other) => !isWithin(other) && going.some(({ name }) => other.needs.includes(name)));
  if (going.some(({ extension }) => extension.essential)) throw new ExtensionRequiredError(entry.name, []);
  if (requiredBy.length > 0)
    throw new ExtensionRequiredError(
      entry.name,
      requiredBy.map(({ name }) => name),
    );
}

/**
 * Loads and unloads extensions. It runs in the bot scope, one request at a time, and its reads and writes are steps.
 */
export class Lifecycle {
  readonly #host: Host;
  readonly #inventory: Inventory;

  constructor(host: Host, inventory: Inventory) {
    this.#host = host;
    this.#inventory = inventory;
  }

  async run(request: LifecycleRequest): Promise<void> {
    if (!(await this.#host.use(CONCURRENCY).acquire(PERMIT)))
      throw new Error(
        "Too many requests to load or unload are waiting. Try again when the extensions' hooks have ended.",
      );
    try {
      if (request.op === "start") await this.#start(request.version);
      else if (request.op === "replace") await this.#replace(request.name, request.pushed);
      else await this[request.op](this.#inventory.find(request.name), await this.#choices());
    } finally {
      this.#host.steps.recover();
      await this.#host.use(CONCURRENCY).release(PERMIT);
    }
  }

  async load(entry: InventoryEntry, choices: Choices): Promise<void> {
    const before = this.#inventory.loaded(choices);
    const missing = entry.needs.find((name) => !before.some((other) => other.name === name));
    if (before.includes(entry)) throw new ExtensionAlreadyLoadedError(entry.name);
    if (missing) throw new ExtensionNotLoadedError(missing);
    const after = this.#inventory.loaded({ ...choices, loaded: { ...choices.loaded, [entry.name]: true } });
    try {
      this.#inventory.registry(after, choices);
    } catch (clash) {
      throw this.#failure(entry, clash);
    }
    await this.#setUp(
      entry,
      after.filter((other) => !before.includes(other)),
    );
    await this.#choose(entry, true);
  }

  async unload(entry: InventoryEntry, choices: Choices): Promise<void> {
    const within = this.#within(entry, choices);
    checkNotNeeded(entry, this.#inventory.loaded(choices));
    await this.#choose(entry, false);
    await this.#tearDown(within);
  }

  async reload(entry: InventoryEntry, choices: Choices): Promise<void> {
    const within = this.#within(entry, choices);
    await this.#swap(within, within);
  }

  /**
   * Makes `pushed` the current version of a pushed extension, or removes the extension if `pushed` is `undefined`. If
   * the new `onLoad` throws, the previous version is set up again, and is unloaded only if that fails too.
   */
  async #replace(name: string, pushed: Pushed | undefined): Promise<void> {
    const choices = await this.#choices();
    const isDeployed = this.#inventory.deployed.singles.has(name);
    const [old = [], next = []] = [choices, withPushed(choices, name, pushed)].map((those) =>
      this.#inventory
        .at(those)
        .loaded(those)
        .filter((entry) => entry.name === name && !isDeployed),
    );
    await this.#swap(old, next);
    await this.#change(`${name} ${pushed?.id}`, (json) => JSON.stringify(withPushed(readChoices(json), name, pushed)));
  }

  /**
   * Runs the `onUnload` hooks of `old`, and then the `onLoad` hooks of `next`. Each list is empty, or has an extension
   * followed by its children. If an `onLoad` throws, this tries to set `old` up again, and throws.
   */
  async #swap(old: InventoryEntry[], next: InventoryEntry[]): Promise<void> {
    const [[was], [will]] = [old, next];
    await this.#tearDown(old);
    try {
      if (will) await this.#setUp(will, next);
    } catch (failure) {
      // Set the old extension up again. If that fails too, it cannot stay loaded.
      if (was) await this.#setUp(was, old).catch(() => this.#choose(was, false));
      throw failure;
    }
  }

  async #start(version: string | undefined): Promise<void> {
    const started = await this.#started();
    const loaded = async (): Promise<InventoryEntry[]> => this.#inventory.loaded(await this.#choices());
    const isNew = version !== undefined && version !== started.version;
    for (const entry of this.#inventory.entries.filter(({ name }) => isNew && started.failed.includes(name))) {
      await this.#mark(entry);
      await this.#choose(entry, true);
    }
    let current = await loaded();
    await this.#tearDown(this.#inventory.entries.filter((entry) => !current.includes(entry)));
    for (const entry of this.#inventory.entries) {
      if (!current.includes(entry) || started.names.includes(entry.name)) continue;
      if (!isNew && started.failed.includes(entry.name)) continue;
      await this.#setUp(entry, [entry]).catch(async () => {
        await this.#mark(entry, "failed");
        if (!entry.extension.essential) await this.#choose(entry, false);
        current = await loaded();
      });
    }
    if (!isNew) return;
    for (const entry of current)
      await this.#hook(entry, "onStart").catch((error) =>
        this.#host.report(error, { extension: entry.name, phase: "onStart" }),
      );
    await this.#host
      .use(STORES)
      .write(STARTED_SLOT, "version", (json) => JSON.stringify({ ...readStarted(json, this.#inventory), version }));
  }

  /**
   * Runs the `onLoad` of each of `entries` that is not set up yet. If a hook throws, this runs the `onUnload` of the
   * failed extension and of those before it in `entries`, and throws an `ExtensionFailedError` that names `entry`.
   */
  async #setUp(entry: InventoryEntry, entries: InventoryEntry[]): Promise<void> {
    const isSetUp = (await this.#started()).names;
    for (const [index, next] of entries.entries()) {
      if (isSetUp.includes(next.name) || !(next.extension.onLoad || next.extension.onUnload)) continue;
      try {
        await this.#mark(next, "names");
        await this.#hook(next, "onLoad");
        await this.#mark(next, "names", "ready");
      } catch (error) {
        await this.#tearDown(entries.slice(0, index + 1));
        throw this.#failure(entry, error);
      }
    }
  }

  /**
   * Runs the `onUnload` of each of `entries` whose `onLoad` has begun, in reverse order. A hook that throws is logged,
   * and does not keep its extension loaded.
   */
  async #tearDown(entries: InventoryEntry[]): Promise<void> {
    const { names } = await this.#started();
    for (const entry of entries.filter(({ name }) => names.includes(name)).reverse()) {
      await this.#hook(entry, "onUnload").catch((error) =>
        this.#host.report(error, { extension: entry.name, phase: "onUnload" }),
      );
      await this.#mark(entry);
    }
  }

  async #hook({ extension }: InventoryEntry, hook: "onLoad" | "onUnload" | "onStart"): Promise<void> {
    await extension[hook]?.(new Context(this.#host));
  }

  /** Puts an extension on these lists of `Started`, and takes it off the others. */
  async #mark({ name }: InventoryEntry, ...lists: ("names" | "ready" | "failed")[]): Promise<void> {
    await this.#host.use(STORES).write(STARTED_SLOT, `${name} ${lists}`, (json) => {
      const started = readStarted(json, this.#inventory);
      for (const list of LISTS)
        started[list] = [...started[list].filter((other) => other !== name), ...(lists.includes(list) ? [name] : [])];
      return JSON.stringify(started);
    });
  }

  #failure({ name }: InventoryEntry, cause: unknown): ExtensionFailedError {
    this.#host.report(cause, { extension: name, phase: "onLoad" });
    return new ExtensionFailedError(name, cause);
  }

  /** Returns an extension and its loaded children. It throws if the extension is not loaded. */
  #within(entry: InventoryEntry, choices: Choices): InventoryEntry[] {
    const loaded = this.#inventory.loaded(choices);
    if (!loaded.includes(entry)) throw new ExtensionNotLoadedError(entry.name);
    return loaded.filter((other) => other === entry || other.parents.includes(entry.extension));
  }

  async #started(): Promise<Started> {
    return readStarted(await this.#host.use(STORES).read(STARTED_SLOT), this.#inventory);
  }

  async #choices(): Promise<Choices> {
    return readChoices(await this.#host.use(STORES).read(CHOICES_SLOT));
  }

  #choose({ name }: InventoryEntry, isLoaded: boolean): Promise<void> {
    return this.#change(`${name} ${isLoaded}`, (json) => withChoice(json, "loaded", name, isLoaded));
  }

  async #change(intent: string, change: Change): Promise<void> {
    await this.#host.use(STORES).write(CHOICES_SLOT, intent, change);
    await this.#host.use(EXTENSIONS).spreadChoices();
  }
}
