import { ExtensionNotLoadedError } from "../../errors/index.ts";
import {
  type Choices,
  checkNotNeeded,
  chosen,
  type Inventory,
  NO_CHOICES,
  type Registry,
} from "../../extensions/index.ts";
import { now } from "../platform/clock.ts";
import type { Database } from "../storage/database.ts";

/**
 * The setting "lease": this scope's copy of what the bot's owner has loaded and switched on. This is a stored format.
 */
export interface Lease {
  choices: Choices;
  /** Until this time, the bot scope will tell this scope of every change. */
  until: number;
}

/** How long after a failed renewal of the lease the scope tries again. Until then it uses the last known `choices`. */
const RETRY_MS = 10_000;

/** Which extensions are in force in one scope: those that the bot has loaded, less those that are off in its guild. */
export class ActiveExtensions {
  /**
   * The versions of pushed extensions that are running in this scope. Such a version may be older than the one in
   * force, or still be loading.
   */
  readonly running = new Map<object, Registry>();
  readonly #db: Database;
  readonly #deployed: Inventory;
  readonly #subscribe: () => Promise<Lease>;
  readonly #report: (event: string, error: unknown) => void;
  #assumed: Choices | undefined;
  #inventory: Inventory | undefined;
  #registry: Registry | undefined;
  #renewal: Promise<void> | undefined;
  #retryAt = 0;

  constructor(
    db: Database,
    inventory: Inventory,
    subscribe: () => Promise<Lease>,
    report: (event: string, error: unknown) => void,
  ) {
    this.#db = db;
    this.#deployed = inventory;
    this.#subscribe = subscribe;
    this.#report = report;
  }

  get choices(): Choices {
    return this.#assumed ?? this.#db.get<Lease>("lease")?.choices ?? NO_CHOICES;
  }

  get inventory(): Inventory {
    this.#inventory ??= this.#deployed.at(this.choices, (error) => this.#report("extension-clash", error));
    return this.#inventory;
  }

  /** Calls `look` as if the owner had loaded what `choices` says, and returns its result. `look` must not be async. */
  assuming<T>(choices: Choices, look: () => T): T {
    const real = [this.#assumed, this.#inventory, this.#registry] as const;
    [this.#assumed, this.#inventory, this.#registry] = [choices, undefined, undefined];
    try {
      return look();
    } finally {
      [this.#assumed, this.#inventory, this.#registry] = real;
    }
  }

  get #leaseEnd(): number {
    return Math.max(this.#db.get<Lease>("lease")?.until ?? 0, this.#retryAt);
  }

  /** The extensions that this scope's guild has switched on or off, keyed by their present names. */
  get switches(): Record<string, boolean> {
    const named = (key: string, isOn: boolean): [string, boolean][] =>
      (this.#db.get<string[]>(key) ?? []).map((name) => [name, isOn]);
    return this.#deployed.renames.todays(Object.fromEntries([...named("disabled", false), ...named("enabled", true)]));
  }

  /**
   * The names of the extensions that are off here, including those that are off by default. In the bot scope no
   * extension is off by default, since it runs their loops, routes and slash commands.
   */
  get disabled(): string[] {
    const { switches } = this;
    const isBot = this.#db.get("name") === "bot";
    return this.inventory.entries.flatMap(({ name, extension }) =>
      chosen(switches, name, isBot || extension.enabled !== false) ? [] : name,
    );
  }

  get registry(): Registry {
    this.#registry ??= this.inventory.inForce(this.choices, this.disabled, (error) =>
      this.#report("extension-clash", error),
    );
    return this.#registry;
  }

  /**
   * Returns the first thing that `look` finds, in the extensions in force or else in any extension. A run that has
   * begun is finished even if its extension has been unloaded since. So if the run's `own` extension is not in force,
   * that extension is searched first.
   */
  find<T>(look: (registry: Registry) => T | undefined, own?: string): T | undefined {
    const { singles } = this.inventory;
    const unloaded =
      own === undefined || this.registry.extensions.some(({ name }) => name === own) ? undefined : singles.get(own);
    let found = (unloaded && look(unloaded)) ?? look(this.registry);
    for (const single of found === undefined ? singles.values() : []) found ??= look(single);
    return found;
  }

  /**
   * Like `find`, but it also looks in the versions of pushed extensions that are `running` here and not in force. A
   * handler may be using something of its own version.
   */
  findOwn<T>(look: (registry: Registry) => T | undefined): T | undefined {
    return this.find(look) ?? Array.from(this.running.values(), look).find(Boolean);
  }

  /**
   * Returns when to renew the lease if a task `isWaiting` for its extension to be in force again, and otherwise
   * `undefined`. Without a lease, the scope would never hear that the task may go on.
   */
  renewalFor(isWaiting: (task: string) => boolean): number | undefined {
    const isPaused = this.inventory.taskNames.some((name) => !this.registry.tasks.has(name) && isWaiting(name));
    return isPaused ? Math.max(this.#leaseEnd, now() + 1000) : undefined;
  }

  /** Renews the lease at the bot scope, if it has run out. It does not reject if the bot scope is out of reach. */
  async renew(): Promise<void> {
    if (now() < this.#leaseEnd) return;
    const failed = (error: unknown): void => {
      this.#retryAt = now() + RETRY_MS;
      this.#report("choices-unavailable", error);
    };
    this.#renewal ??= this.#subscribe()
      .then(({ choices, until }) => this.adopt(choices, until), failed)
      .finally(() => {
        this.#renewal = undefined;
      });
    await this.#renewal;
  }

  /**
   * Stores which extensions are loaded, and the lease's end. A change can overtake the answer to a renewal, so
   * `choices` are ignored if the stored ones have a higher revision.
   */
  adopt(choices: Choices, until: number = this.#db.get<Lease>("lease")?.until ?? 0): void {
    this.#db.set("lease", {
      choices: choices.revision >= this.choices.revision ? choices : this.choices,
      until,
    } satisfies Lease);
    this.#inventory = this.#registry = undefined;
  }

  setEnabled(name: string, enabled: boolean): void {
    const entry = this.inventory.find(name);
    const others = this.disabled.filter((other) => other !== entry.name);
    const inForce = this.inventory.loaded(this.choices, others);
    if (!enabled) checkNotNeeded(entry, inForce);
    else if (!inForce.includes(entry))
      throw new ExtensionNotLoadedError(
        entry.needs.find((need) => !inForce.some((other) => other.name === need)) ?? entry.name,
      );
    const switches = Object.entries({ ...this.switches, [entry.name]: enabled });
    for (const [key, isOn] of [
      ["disabled", false],
      ["enabled", true],
    ] as const) {
      const names = switches.flatMap(([other, value]) => (value === isOn ? other : []));
      if (names.length > 0 || this.#db.get(key)) this.#db.set(key, names);
    }
    this.#registry = undefined;
  }
}
