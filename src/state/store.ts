import { type Context, hostOf, innerOf, type Slot, STORES, withinLimits } from "../context/index.ts";
import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError, InvalidValueError, LimitError } from "../errors/index.ts";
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

/** What a store keeps one value for. */
export type Per = (typeof KINDS)[number];

/**
 * Whose value: by default the handler's own guild, channel, member or user. Add `guildId` to reach a member or a
 * channel of another guild; models carry theirs. A `"bot"` store takes any text as a key.
 */
export type StoreKey = IdLike | { readonly id: string; readonly guildId: string | undefined };

/** A key that is neither a user, which has `dm`, nor a member, which has `kick`. */
type GuildKey = string | { readonly id: string; readonly guildId?: string | undefined; dm?: never; kick?: never };
type KeyFor<Kind extends Per> = (Record<Exclude<Per, "guild">, StoreKey> & { guild: GuildKey })[Kind];

/** The fields of `T` that can be sorted by. */
type Sortable<T> = T extends object
  ? { [Field in keyof T]-?: NonNullable<T[Field]> extends object ? never : Field }[keyof T] & string
  : never;

export interface EntriesOptions<Field extends string = string> {
  /** By id (the default), or by value. */
  sort?: "id" | "highest" | "lowest";
  /** The field to sort by, where the values are objects. */
  by?: Field;
  /** At most 10,000. Without a limit, more entries than that are an error. */
  limit?: number;
  /** Starts after the entry with this id, to page through them. */
  after?: string;
  /** Another guild's members or channels. */
  guild?: IdLike;
}

/** Durable values of one type. Each write takes effect once, whatever crashes. */
export class Store<T, Kind extends Per = Per> {
  readonly name: string;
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

  /** The value, or a copy of `initial`. */
  async get(ctx: Context, key?: KeyFor<Kind>): Promise<T> {
    return this.#decode(await withinLimits(ctx, () => hostOf(ctx).use(STORES).read(this.#slot(ctx, key))));
  }

  async set(ctx: Context, value: T, key?: KeyFor<Kind>): Promise<void> {
    await withinLimits(ctx, () => {
      const json = this.#encode(value);
      return hostOf(ctx)
        .use(STORES)
        .write(this.#slot(ctx, key), `set ${json}`, () => json);
    });
  }

  /** Sets many in one step. They must be of one guild, or of a `"bot"` store. */
  async setMany(ctx: Context, entries: Iterable<readonly [key: KeyFor<Kind>, value: T]>): Promise<void> {
    await withinLimits(ctx, async () => {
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
      if (first) await hostOf(ctx).use(STORES).writeMany(first, pairs);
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
    return this.#decode(
      await withinLimits(ctx, () => hostOf(ctx).use(STORES).write(this.#slot(ctx, key), intent, apply)),
    );
  }

  /** From then on, `get` gives `initial`. */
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

  /** A value's place among the `entries`, from 1 for the highest, or `undefined` if none is stored. */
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
      throw new DefinitionError(`This handler has no ${this.per} of its own. Give "${this.name}" the id of one.`);
    const per: Per = this.per;
    if (per === "guild" || per === "user") {
      if (key !== undefined) checkScopeKey(this.name, per, key, innerOf(ctx).origin);
      return { scope: `${per}:${id}`, store, id: "", ttl };
    }
    const elsewhere = typeof key === "object" && "guildId" in key && key.guildId ? idOf(key.guildId) : undefined;
    return { scope: this.#scope(ctx, elsewhere), store, id, ttl };
  }

  /** Members and channels live with their guild. A DM channel lives with its user. */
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

/** Every store of the deployed code, for `edgecog data import`. */
export const describeStores = (): StoreDescription[] => [...descriptions.values()];

/** The names that were declared twice since the last call. */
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
    per: Kind;
    initial: T;
    /** A value is `initial` again this long after its last write. */
    ttl?: Duration;
    /**
     * Brings a stored value to today's shape. It is called on each read, so it must leave a value of that shape as it is.
     * Give `old` a type of your own for a shape that is not today's with some fields missing.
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
