import { type Context, hostOf, innerOf, type Slot, STORES, withinLimits } from "../context/index.ts";
import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError, InvalidValueError, LimitError, withAwaitingFrames } from "../errors/index.ts";
import type { ScopeName } from "../protocol/index.ts";
import {
  checkFunction,
  checkName,
  checkPlain,
  checkSize,
  type Duration,
  shapeOf,
  toMilliseconds,
} from "../values/index.ts";
import { checkScopeKey } from "./keys.ts";
import { noteUpgrade } from "./ranking.ts";

const MAX_VALUE_BYTES = 128 * 1024;
const MAX_KEY_BYTES = 256;
const MAX_ENTRIES = 10_000;
const MAX_MANY_BYTES = 4 * 1024 * 1024;

const KINDS = ["guild", "channel", "member", "user", "bot"] as const;

/** What a store keeps one value for: each guild, channel, member or user, or each key of a `"bot"` store. */
export type Per = (typeof KINDS)[number];

/**
 * Says whose value a store's method should use: an id, or a model such as a `Member`. Without a key, the method uses
 * the handler's own guild, channel, member or user.
 *
 * To reach a member or a channel of another guild, pass its model or `{ id, guildId }`. A `"bot"` store takes any text
 * as a key.
 */
export type StoreKey = IdLike | { readonly id: string; readonly guildId: string | undefined };

/**
 * The key of a guild store. The type refuses a user because a user has the method `dm`, and a member because a member
 * has `kick`.
 */
type GuildKey = string | { readonly id: string; readonly guildId?: string | undefined; dm?: never; kick?: never };
type KeyFor<Kind extends Per> = (Record<Exclude<Per, "guild">, StoreKey> & { guild: GuildKey })[Kind];

/** The fields of `T` that can be sorted by. */
type Sortable<T> = T extends object
  ? { [Field in keyof T]-?: NonNullable<T[Field]> extends object ? never : Field }[keyof T] & string
  : never;

export interface EntriesOptions<Field extends string = string> {
  /**
   * The order of the entries: by `"id"`, or with the `"highest"` or `"lowest"` value first. The default is `"id"`, or
   * `"highest"` if you give `by`.
   */
  sort?: "id" | "highest" | "lowest";
  /** The field to sort by, where the values are objects. */
  by?: Field;
  /**
   * The maximum number of entries to return, up to 10,000. Without a limit, more than 10,000 entries cause a
   * `LimitError`.
   */
  limit?: number;
  /** Starts after the entry with this id. Pass the last id of one page to get the next page. */
  after?: string;
  /** The guild whose members or channels to list. The default is the handler's guild. */
  guild?: IdLike;
}

/**
 * Durable values of one type, as `store` returns them. Each write takes effect once, even through a crash.
 *
 * Most methods take an optional `key`, which is by default the handler's own guild, channel, member or user. In a DM, a
 * guild or member store throws a `GuildOnlyError` unless the key names a guild.
 */
export class Store<T, Kind extends Per = Per> {
  readonly name: string;
  /** What the store keeps one value for. */
  readonly per: Kind;
  readonly #initial: string;
  readonly #ttl: number | undefined;
  readonly #upgrade: ((stored: never) => T) | undefined;

  constructor(name: string, per: Kind, initial: T, upgrade?: (stored: never) => T, ttl?: number) {
    this.#ttl = ttl;
    this.#upgrade = upgrade;
    this.name = name;
    this.per = per;
    this.#initial = this.#encode(initial);
  }

  /**
   * Returns the stored value, or a copy of `initial` if none is stored. `key` defaults to the handler's own guild,
   * channel, member or user.
   */
  async get(ctx: Context, key?: KeyFor<Kind>): Promise<T> {
    return this.#decode(await withinLimits(ctx, () => hostOf(ctx).use(STORES).read(this.#slot(ctx, key))));
  }

  /**
   * Stores a value. It throws an `InvalidValueError` if the value is not plain JSON data, and a `LimitError` if it is
   * over 128 KiB. `key` defaults to the handler's own guild, channel, member or user.
   */
  async set(ctx: Context, value: T, key?: KeyFor<Kind>): Promise<void> {
    await withinLimits(ctx, () => {
      const json = this.#encode(value);
      return hostOf(ctx)
        .use(STORES)
        .write(this.#slot(ctx, key), `set ${json}`, () => json);
    });
  }

  /**
   * Stores many `[key, value]` pairs in one step. The keys must all belong to one guild, or to a `"bot"` store. It
   * throws a `LimitError` for more than 10,000 pairs or 4 MiB.
   */
  async setMany(ctx: Context, entries: Iterable<readonly [key: KeyFor<Kind>, value: T]>): Promise<void> {
    await withinLimits(ctx, () => {
      const all = Array.from(entries, ([key, value]) => ({ slot: this.#slot(ctx, key), json: this.#encode(value) }));
      const pairs = all.map(({ slot, json }): [string, string] => [slot.id, json]);
      const first = all[0]?.slot;
      if (all.length > MAX_ENTRIES)
        throw new LimitError(`setMany takes ${MAX_ENTRIES} entries at most. Call it for each part.`, MAX_ENTRIES);
      checkSize(pairs.join(), MAX_MANY_BYTES, `What setMany was given for "${this.name}"`, "Call it for each part.");
      if (all.some(({ slot }) => slot.scope !== first?.scope))
        throw new DefinitionError(
          `These values of "${this.name}" are kept in several scopes, so no one step can set them. Set each by itself.`,
        );
      return first ? hostOf(ctx).use(STORES).writeMany(first, pairs) : Promise.resolve();
    });
  }

  /**
   * Changes the value atomically, and returns the new value. `change` gets the current value and returns the next. It
   * must be synchronous, and may be called more than once. If it throws, nothing is changed.
   *
   * ```ts
   * const coins = store("economy.coins", { per: "member", initial: 0 });
   * const total = await coins.update(ctx, (n) => n + 10);
   * await ctx.reply(`You now have ${total} coins.`);
   * ```
   */
  async update(ctx: Context, change: (value: T) => T, key?: KeyFor<Kind>): Promise<T> {
    const apply = (json: string | null): string => {
      const value = change(this.#decode(json));
      if (!(value instanceof Promise)) return this.#encode(value);
      throw new InvalidValueError(
        `The update of "${this.name}" is async, so it could not be atomic. Await first, then update.`,
      );
    };
    const intent = `update ${shapeOf(change)}`;
    try {
      return this.#decode(
        await withinLimits(ctx, () => hostOf(ctx).use(STORES).write(this.#slot(ctx, key), intent, apply)),
      );
    } catch (error) {
      throw withAwaitingFrames(error);
    }
  }

  /** Removes the stored value, so that `get` returns `initial` again. */
  async delete(ctx: Context, key?: KeyFor<Kind>): Promise<void> {
    await withinLimits(ctx, () =>
      hostOf(ctx)
        .use(STORES)
        .write(this.#slot(ctx, key), "delete", () => null),
    );
  }

  /**
   * Lists the stored values as `[id, value]` pairs: those of a guild's members or channels, or those under the keys of
   * a `"bot"` store. A `"guild"` or `"user"` store cannot be listed.
   *
   * ```ts
   * const coins = store("economy.coins", { per: "member", initial: 0 });
   * const richest = await coins.entries(ctx, { sort: "highest", limit: 10 });
   * await ctx.reply(richest.map(([id, amount]) => `<@${id}>: ${amount}`).join("\n") || "Nobody has coins yet.");
   * ```
   */
  async entries(
    this: [Kind] extends ["guild" | "user"] ? never : Store<T, Kind>,
    ctx: Context,
    { by, sort = by === undefined ? "id" : "highest", limit, after, guild }: EntriesOptions<Sortable<T>> = {},
  ): Promise<[id: string, value: T][]> {
    this.#checkListable();
    if (limit !== undefined && !(Number.isInteger(limit) && limit >= 0 && limit <= MAX_ENTRIES)) {
      const message = `The limit of entries is ${limit}. Give a whole number up to ${MAX_ENTRIES}, and page with \`after\`.`;
      return hostOf(ctx).steps.refuse(new LimitError(message, MAX_ENTRIES));
    }
    const scope = this.#scope(ctx, guild === undefined ? undefined : idOf(guild));
    const rows = await hostOf(ctx)
      .use(STORES)
      .entries(scope, `${this.per}:${this.name}`, {
        sort,
        limit: limit ?? MAX_ENTRIES + 1,
        after,
        ...(sort !== "id" && (by !== undefined || after !== undefined) && this.#sortedBy(by)),
      });
    if (rows.length > MAX_ENTRIES) {
      throw new LimitError(
        `"${this.name}" has more than ${MAX_ENTRIES} entries. Page with \`limit\` and \`after\`.`,
        MAX_ENTRIES,
      );
    }
    if (sort !== "id" && by === undefined) this.#checkOrdered(this.#initial, ...rows.map(([, json]) => json));
    return rows.map(([id, json]) => [id, this.#decode(json)]);
  }

  /**
   * Returns a value's position among the store's `entries`, counted from 1, or `undefined` if no value is stored. By
   * default the highest value is first. If the values are objects, `by` names the field to sort by.
   */
  async rank(
    this: [Kind] extends ["guild" | "user"] ? never : Store<T, Kind>,
    ctx: Context,
    key?: KeyFor<Kind>,
    { sort = "highest", by }: { sort?: "highest" | "lowest"; by?: Sortable<T> } = {},
  ): Promise<number | undefined> {
    this.#checkListable();
    return (
      (await hostOf(ctx)
        .use(STORES)
        .rank(this.#slot(ctx, key), { sort, ...this.#sortedBy(by) })) ?? undefined
    );
  }

  #checkListable(): void {
    if (this.per === "guild" || this.per === "user")
      throw new DefinitionError(
        `"${this.name}" is spread over every ${this.per}'s own scope, so it has no entries. Use a "bot" store, with ids as keys.`,
      );
  }

  #checkOrdered(...values: string[]): void {
    if (values.some((json) => /^[[{]/.test(json)))
      throw new DefinitionError(
        `The values of "${this.name}" are objects or lists, which have no order. Name the field to sort \`by\`.`,
      );
  }

  #sortedBy(by: string | undefined): { by: string | undefined; otherwise: string } {
    const otherwise = by === undefined ? this.#initial : JSON.stringify(JSON.parse(this.#initial)?.[by] ?? null);
    this.#checkOrdered(otherwise);
    return { by, otherwise };
  }

  #slot(ctx: Context, key: StoreKey | undefined): Slot {
    const [store, ttl] = [`${this.per}:${this.name}`, this.#ttl];
    if (this.per === "bot") {
      const id = typeof key === "object" ? idOf(key) : (key ?? "");
      checkSize(id, MAX_KEY_BYTES, `The key of "${this.name}"`, "Use a shorter key.");
      return { scope: "bot", store, id, ttl };
    }
    const { guildId, channelId, userId } = innerOf(ctx).origin;
    const own = { guild: guildId, channel: channelId, member: userId, user: userId }[this.per as Exclude<Per, "bot">];
    const id = key === undefined ? own : idOf(key);
    if (id === undefined && this.per === "guild" && channelId) throw new GuildOnlyError();
    if (id === undefined)
      throw new DefinitionError(
        `This handler has no ${this.per} of its own. Pass the id of a ${this.per} as the key of "${this.name}".`,
      );
    const per: Per = this.per;
    if (per === "guild" || per === "user") {
      if (key !== undefined) checkScopeKey(this.name, per, key, innerOf(ctx).origin);
      return { scope: `${per}:${id}`, store, id: "", ttl };
    }
    const elsewhere = typeof key === "object" && "guildId" in key && key.guildId ? idOf(key.guildId) : undefined;
    return { scope: this.#scope(ctx, elsewhere), store, id, ttl };
  }

  /**
   * Returns the scope that holds the values of a member, channel or bot store. Members and channels are kept in their
   * guild's scope, and a DM channel in its user's. `elsewhere` is the id of a guild to use in place of the handler's
   * own.
   */
  #scope(ctx: Context, elsewhere: string | undefined): ScopeName {
    const { origin } = innerOf(ctx);
    const guildId = elsewhere ?? origin.guildId;
    if (this.per === "bot") return "bot";
    if (guildId) return `guild:${guildId}`;
    if (!origin.channelId || !origin.userId) {
      throw new DefinitionError(
        `This handler has no guild. Give "${this.name}" one: { id, guildId }, or { guild } for entries.`,
      );
    }
    if (this.per === "member") throw new GuildOnlyError();
    return `user:${origin.userId}`;
  }

  #encode(value: T): string {
    const what = `The value of "${this.name}"`;
    checkPlain(value, what);
    const json = JSON.stringify(value);
    checkSize(json, MAX_VALUE_BYTES, what, "Keep large or growing data in rows, with ctx.sql.");
    return json;
  }

  #decode(json: string | null): T {
    if (json === null || !this.#upgrade) return JSON.parse(json ?? this.#initial);
    const value = this.#upgrade(JSON.parse(json) as never);
    if (value !== undefined && !(value instanceof Promise)) return value;
    throw new DefinitionError(`The \`upgrade\` of "${this.name}" must return the value, and must not be async.`);
  }
}

/** A value of type `T` as an earlier deploy may have stored it. */
type Earlier<T> = T extends readonly unknown[] ? T : T extends object ? Partial<T> : T;

const defined = new Set<string>();
const duplicates: string[] = [];

export interface StoreDescription {
  name: string;
  per: Per;
  initial: unknown;
  ttl: number | undefined;
}

const descriptions = new Map<string, StoreDescription>();

/**
 * Describes the stores that this isolate has declared: those of the deployed code, or in a guest those of the pushed
 * extension.
 */
export const describeStores = (): StoreDescription[] => [...descriptions.values()];

/** Returns the store names that were declared twice with the same `per` since the last call. */
export function takeDuplicateStores(): string[] {
  defined.clear();
  return duplicates.splice(0);
}

/**
 * Declares a store, which keeps one durable value for each member, channel, guild, user or key. Its values are filed
 * under its name and its `per`, so changing either gives you another, empty store.
 *
 * ```ts
 * const coins = store("economy.coins", { per: "member", initial: 0 });
 * await coins.update(ctx, (n) => n + 100);
 * ```
 */
export function store<T, Kind extends Per = Per, Old = Earlier<T>>(
  name: string,
  options: {
    /**
     * What the store keeps one value for: each `"member"` of a guild, each `"channel"`, each `"guild"`, or each
     * `"user"` across all guilds. A `"bot"` store has one value for each key, or a single value if you give no key.
     */
    per: Kind;
    /** The value that `get` returns while none is stored. Like every value of the store, it must be plain JSON data. */
    initial: T;
    /**
     * How long a value lasts after its last write, such as `"1h"`. It then goes back to `initial`. By default, values
     * never expire.
     */
    ttl?: Duration;
    /**
     * Converts a value that an earlier deploy stored to the current shape. It is called on each read, so it must accept
     * the current shape too, and must not be async. By default, `old` is typed as the current shape with optional
     * fields. If the old shape differs more, give `old` a type of your own.
     */
    upgrade?(old: Old): NoInfer<Earlier<T>>;
  },
): Store<T, Kind> {
  checkName(name, "A store");
  if (!KINDS.includes(options.per))
    throw new DefinitionError(`Store "${name}" has per: "${options.per}". Use ${KINDS.join(", ")}.`);
  if (options.initial === undefined)
    throw new DefinitionError(`Store "${name}" has no initial value. Give one; null will do.`);
  if (options.upgrade !== undefined) checkFunction(options.upgrade, `The \`upgrade\` of store "${name}"`);
  const ttl = options.ttl === undefined ? undefined : toMilliseconds(options.ttl, `The ttl of store "${name}"`);
  const key = `${options.per}:${name}`;
  if (defined.has(key)) duplicates.push(name);
  defined.add(key);
  noteUpgrade(key, options.upgrade);
  descriptions.set(key, { name, per: options.per, initial: options.initial, ttl });
  return new Store(name, options.per, options.initial, options.upgrade as (stored: never) => T, ttl);
}
