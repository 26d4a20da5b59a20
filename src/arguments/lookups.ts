import { type APIChannel, type APIGuildMember, ChannelType } from "discord-api-types/v10";
import type { CommandContext } from "../commands/context.ts";
import type { Held } from "../commands/source.ts";
import { hostOf } from "../context/index.ts";
import { type GuildCache, type Link, orMissing, type PermissionName } from "../discord/index.ts";
import { TooManyLookupsError } from "../errors/index.ts";

/**
 * The maximum number of lookups that one command's arguments may make through `request`. One more throws a
 * `TooManyLookupsError`. Fetching the guild and its list of channels for the guild cache does not count.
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

  /**
   * Hands out `items`, such as a message's attachments, in order: each call with the same `kind` returns the next item,
   * or `undefined` if none is left.
   */
  next<T>(kind: string, items: readonly T[]): T | undefined {
    const index = this.#used.get(kind) ?? 0;
    this.#used.set(kind, index + 1);
    return items[index];
  }

  /**
   * Calls `request` and returns its result, or `undefined` if Discord has no such thing or hides it from the bot. A
   * later call with the same `what` gets the same result without a request.
   */
  request<T>(what: string, request: () => Promise<T>): Promise<T | undefined> {
    return this.#once(what, () => {
      if (++this.#requests > MAX_LOOKUPS) throw new TooManyLookupsError(MAX_LOOKUPS);
      return orMissing(request());
    });
  }

  /**
   * Returns what `read` finds in the guild cache, and remembers it under the key `what`. Returns `undefined` in a DM,
   * or in a guild that the bot is not in.
   */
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
    // An interaction has a member for each of its users who is in the guild, so a user without one needs no request. A
    // message's mention can lack the member of a user who is in the guild.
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
    // An id that is not in the guild's list of channels may be a thread's. Finding out can take a request.
    const channel =
      listed ?? (await this.request(`thread ${id}`, () => this.cached(`channel ${id}`, (cache) => cache.channel(id))));
    return channel && (await this.userMay(channel, ...needed)) ? channel : undefined;
  }

  #once<T>(what: string, work: () => Promise<T>): Promise<T> {
    if (!this.#results.has(what)) this.#results.set(what, work());
    return this.#results.get(what) as Promise<T>;
  }
}
