import type { APIChannel, APIGuild, APIGuildMember, GatewayDispatchPayload } from "discord-api-types/v10";
import { Routes } from "discord-api-types/v10";
import { orMissing } from "./missing.ts";
import { computePermissions, type Permissions } from "./permissions.ts";

/** The events that the bot always asks for, to keep the guild cache up to date. */
export const CACHE_EVENTS: readonly string[] = [
  "GUILD_UPDATE",
  "GUILD_DELETE",
  "GUILD_ROLE_CREATE",
  "GUILD_ROLE_UPDATE",
  "GUILD_ROLE_DELETE",
  "GUILD_EMOJIS_UPDATE",
  "GUILD_STICKERS_UPDATE",
  "CHANNEL_CREATE",
  "CHANNEL_UPDATE",
  "CHANNEL_DELETE",
  "THREAD_UPDATE",
  "THREAD_DELETE",
];

/**
 * The flag of a channel that the bot may not view. The gateway sends such a channel with made-up fields, and Discord's
 * lists leave it out.
 */
const HIDDEN = 1 << 17;
/**
 * After Discord has refused to show a channel, the channel counts as missing for this long, without another request. An
 * event that updates the cache ends that time early.
 */
const REFUSAL_MS = 10_000;
const MAX_REFUSALS = 1000;

/** Holds the parts of a guild cache, and forgets the parts that may have gone stale. */
export interface CacheStorage {
  get(part: string): unknown;
  set(part: string, value: unknown): void;
  delete(part: string): void;
  clear(): void;
}

export type GuildChannelData = APIChannel & { guild_id?: string };

/**
 * A guild's roles and channels, and the bot's own member. Each is fetched when it is first needed, and then updated by
 * events.
 */
export class GuildCache {
  readonly #guildId: string;
  readonly #storage: CacheStorage;
  readonly #fetch: (route: `/${string}`) => Promise<unknown>;
  /**
   * The fetches that are under way, keyed by the part of the cache that they fill. Each lists the changes that events
   * have brought meanwhile. Those changes are applied to the fetch's answer, which may be older than they are.
   */
  readonly #loading = new Map<string, { done: Promise<unknown>; changes: ((value: never) => unknown)[] }>();
  /**
   * For each refused channel, the time until which it is not asked for again. Discord bans an address that it refuses
   * too often.
   */
  readonly #refused = new Map<string, number>();

  constructor(guildId: string, storage: CacheStorage, fetch: (route: `/${string}`) => Promise<unknown>) {
    this.#guildId = guildId;
    this.#storage = storage;
    this.#fetch = fetch;
  }

  guild(): Promise<APIGuild> {
    return this.#load("guild", `${Routes.guild(this.#guildId)}?with_counts=true`);
  }

  /** Returns the guild's channels, without threads. */
  channels(): Promise<GuildChannelData[]> {
    return this.#load("channels", Routes.guildChannels(this.#guildId));
  }

  me(botId: string): Promise<APIGuildMember> {
    return this.#load(`member:${botId}`, Routes.guildMember(this.#guildId, botId));
  }

  /** Returns the bot's permissions in a channel, if the channel belongs to this guild and the bot can see it. */
  async botPermissions(botId: string, channelId: string, now: number): Promise<Permissions | undefined> {
    const [guild, me, [channel, parent]] = await Promise.all([this.guild(), this.me(botId), this.lineage(channelId)]);
    return channel && computePermissions(guild, { ...me, id: botId }, now, channel, parent);
  }

  /** Returns up to 1,000 members with a name that starts with `query`. The result is never cached. */
  searchMembers(query: string): Promise<APIGuildMember[]> {
    const search = new URLSearchParams({ query, limit: "1000" });
    return this.#fetch(`${Routes.guildMembersSearch(this.#guildId)}?${search}`) as Promise<APIGuildMember[]>;
  }

  /**
   * Returns the channel, its parent, and so on up to its category. The list is empty for a channel that is unknown,
   * hidden from the bot, or in another guild.
   */
  async lineage(id: string): Promise<GuildChannelData[]> {
    const channel = await this.channel(id);
    if (!channel) return [];
    return "parent_id" in channel && channel.parent_id
      ? [channel, ...(await this.lineage(channel.parent_id))]
      : [channel];
  }

  /**
   * Returns a channel or a thread of this guild, or `undefined` if the guild has none with this id that the bot can
   * see.
   */
  async channel(id: string): Promise<GuildChannelData | undefined> {
    let channel = (await this.channels()).find((candidate) => candidate.id === id);
    if (!channel && Date.now() >= (this.#refused.get(id) ?? 0)) {
      channel = await orMissing(this.#load<GuildChannelData>(`thread:${id}`, Routes.channel(id)));
      if (this.#refused.size >= MAX_REFUSALS) this.#refused.clear();
      if (!channel) this.#refused.set(id, Date.now() + REFUSAL_MS);
    }
    return channel?.guild_id === this.#guildId ? channel : undefined;
  }

  apply(type: string, data: object): void {
    const { t, d } = { t: type, d: data } as GatewayDispatchPayload;
    const guild = (change: (guild: APIGuild) => Partial<APIGuild>): void =>
      this.#change<APIGuild>("guild", (old) => ({ ...old, ...change(old) }));
    const without = <T extends { id: string }>(list: T[], id: string): T[] => list.filter((item) => item.id !== id);
    if (CACHE_EVENTS.includes(t) || t === "GUILD_MEMBER_UPDATE") this.#refused.clear();
    switch (t) {
      case "GUILD_UPDATE":
        return guild(() => d);
      case "GUILD_DELETE":
        return this.#storage.clear();
      case "GUILD_ROLE_CREATE":
      case "GUILD_ROLE_UPDATE":
        return guild(({ roles }) => ({ roles: [...without(roles, d.role.id), d.role] }));
      case "GUILD_ROLE_DELETE":
        return guild(({ roles }) => ({ roles: without(roles, d.role_id) }));
      case "GUILD_EMOJIS_UPDATE":
        return guild(() => ({ emojis: d.emojis }));
      case "GUILD_STICKERS_UPDATE":
        return guild(() => ({ stickers: d.stickers }));
      case "CHANNEL_CREATE":
      case "CHANNEL_UPDATE":
        return this.#change<GuildChannelData[]>("channels", (list) => [
          ...without(list, d.id),
          ...((d.flags ?? 0) & HIDDEN ? [] : [d]),
        ]);
      case "CHANNEL_DELETE":
        return this.#change<GuildChannelData[]>("channels", (list) => without(list, d.id));
      case "THREAD_UPDATE":
        return this.#change(`thread:${d.id}`, () => d);
      case "THREAD_DELETE":
        return this.#storage.delete(`thread:${d.id}`);
      case "GUILD_MEMBER_UPDATE":
        return this.#change<APIGuildMember>(`member:${d.user.id}`, (old) => ({ ...old, ...d }) as APIGuildMember);
    }
  }

  #change<T>(part: string, change: (value: T) => T): void {
    this.#loading.get(part)?.changes.push(change);
    const value = this.#storage.get(part);
    if (value !== undefined) this.#storage.set(part, change(value as T));
  }

  async #load<T>(part: string, route: `/${string}`): Promise<T> {
    const known = this.#storage.get(part) ?? this.#loading.get(part)?.done;
    if (known !== undefined) return known as T;
    const changes: ((value: never) => unknown)[] = [];
    const done = this.#fetch(route)
      .then((fetched) => {
        const value = changes.reduce((current, change) => change(current as never), fetched);
        this.#storage.set(part, value);
        return value as T;
      })
      .finally(() => this.#loading.delete(part));
    this.#loading.set(part, { done, changes });
    return done;
  }
}
