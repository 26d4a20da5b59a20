import { type APIChannel, type APIGuildMember, ChannelType } from "discord-api-types/v10";
import type { CommandContext } from "../commands/context.ts";
import type { Held } from "../commands/source.ts";
import { hostOf } from "../context/index.ts";
import { type GuildCache, type Link, orMissing, type PermissionName } from "../discord/index.ts";
import { TooManyLookupsError } from "../errors/index.ts";

/**
 * The maximum number of requests to Discord for one command's arguments, not counting those that fill the guild cache.
 */
const MAX_LOOKUPS = 25;

/** Looks up Discord's objects for one command's converters: in the event, then in the guild cache, then by REST. */
export class Lookups {
  readonly ctx: CommandContext;
  readonly held: Held;
  readonly link: Link;
  readonly #results = new Map<string, Promise<unknown>>();
  readonly #used = new Map<string, number>();
  #requests = 0;

  constructor(ctx: CommandContext, held: Held) {
    this.ctx = ctx;
    this.held = held;
    this.link = hostOf(ctx).link;
  }

  /** Returns the first of `items` that no argument has taken yet. */
  next<T>(kind: string, items: readonly T[]): T | undefined {
    const index = this.#used.get(kind) ?? 0;
    this.#used.set(kind, index + 1);
    return items[index];
  }

  /** Makes a request once, however often it is asked for. Returns `undefined` if Discord has no such thing. */
  request<T>(what: string, request: () => Promise<T>): Promise<T | undefined> {
    return this.#once(what, () => {
      if (++this.#requests > MAX_LOOKUPS) throw new TooManyLookupsError(MAX_LOOKUPS);
      return orMissing(request());
    });
  }

  /** Reads the guild cache. Returns `undefined` in a DM, or in a guild that the bot is not in. */
  async cached<T>(what: string, read: (cache: GuildCache) => Promise<T>): Promise<T | undefined> {
    const { guild } = this.ctx;
    return guild && this.held.botInGuild
      ? this.#once(`cache ${what}`, () => orMissing(this.link.cached(guild.id, what, read)))
      : undefined;
  }

  async member(id: string): Promise<APIGuildMember | undefined> {
    const { guild, api } = this.ctx;
    if (!guild) return undefined;
    const held = this.held.members[id];
    // An interaction lists every user in it who is a member. A message's mention may leave the member out.
    const isNonMember = (this.held.users[id] && this.ctx.interaction) || this.held.roles[id];
    if (held || isNonMember || !this.held.botInGuild) return held;
    return this.request(`member ${id}`, () => api.guilds.getMember(guild.id, id));
  }

  /** Whether the command's caller can see a channel of this guild, and has the `needed` permissions there. */
  async userMay(channel: APIChannel, ...needed: PermissionName[]): Promise<boolean> {
    const { member, api } = this.ctx;
    const granted = member && (await this.#once(`permissions ${channel.id}`, () => member.permissions(channel)));
    if (!member || !granted?.has("ViewChannel", ...needed)) return false;
    if (
      channel.type !== ChannelType.PrivateThread ||
      channel.id === this.ctx.channel.id ||
      granted.has("ManageThreads")
    )
      return true;
    return (
      (await this.request(`thread member ${channel.id}`, () => api.threads.getMember(channel.id, member.id))) !==
      undefined
    );
  }

  /** Returns a channel or thread of this guild, if the user can see it and has the `needed` permissions there. */
  async visibleChannel(id: string, ...needed: PermissionName[]): Promise<APIChannel | undefined> {
    const listed = await this.cached(`listed channel ${id}`, async (cache) =>
      (await cache.channels()).find((channel) => channel.id === id),
    );
    // Any other id takes a request to find out whether it is a thread.
    const channel =
      listed ?? (await this.request(`thread ${id}`, () => this.cached(`channel ${id}`, (cache) => cache.channel(id))));
    return channel && (await this.userMay(channel, ...needed)) ? channel : undefined;
  }

  #once<T>(what: string, work: () => Promise<T>): Promise<T> {
    if (!this.#results.has(what)) this.#results.set(what, work());
    return this.#results.get(what) as Promise<T>;
  }
}
