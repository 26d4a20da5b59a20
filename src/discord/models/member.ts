import type { APIGuildMember } from "discord-api-types/v10";
import { LimitError } from "../../errors/index.ts";
import { type Duration, toMilliseconds } from "../../values/index.ts";
import type { MessageContent } from "../content.ts";
import type { Link } from "../link.ts";
import { orMissing } from "../missing.ts";
import { computePermissions, highestFirst, type MemberFacts, outranks, Permissions } from "../permissions.ts";
import { type Audited, audit } from "./audit.ts";
import type { Channel } from "./channel.ts";
import { type IdLike, idOf } from "./id.ts";
import type { Message } from "./message.ts";
import { Role } from "./role.ts";
import { type PartialUser, User } from "./user.ts";

const DAY = 86_400_000;

export interface BanOptions extends Audited {
  /** Also deletes the messages that the user wrote in the last `days` days, from 0 to 7. The default is 0. */
  days?: number;
}

export function ban(link: Link, guildId: string, user: IdLike, options: BanOptions): Promise<void> {
  const body = { delete_message_seconds: Math.round((options.days ?? 0) * 86_400) };
  return link.api.guilds.banUser(guildId, idOf(user), body, audit(options));
}

/**
 * A member of whom only the id is known. That is enough for all its methods, and `fetch` gets the rest of their data.
 */
export class PartialMember {
  readonly guildId: string;
  /** The member's Discord account. */
  readonly user: PartialUser;
  readonly #link: Link;

  constructor(link: Link, user: PartialUser, guildId: string) {
    this.#link = link;
    this.guildId = guildId;
    this.user = user;
  }

  /** The member's user id. */
  get id(): string {
    return this.user.id;
  }

  /**
   * The text that mentions the member: `<@id>`. Once you have read this property, a message of this run that contains
   * the mention pings the member, unless that message has its own `allowed_mentions`.
   */
  get mention(): string {
    return this.user.mention;
  }

  /**
   * Fetches the member's current data from Discord. Returns `undefined` if they are not in the guild. In a guild that
   * the bot is not in, it returns the data that came with the interaction.
   */
  async fetch(): Promise<Member | undefined> {
    const { visit, api } = this.#link;
    const known = visit?.guildId === this.guildId ? visit.members[this.id] : undefined;
    const raw = known ?? (await orMissing(api.guilds.getMember(this.guildId, this.id)));
    return raw && new Member(this.#link, raw, this.guildId);
  }

  /** Sends the member a DM. It throws a `DiscordAPIError` if their DMs are closed to the bot. */
  send(content: MessageContent): Promise<Message> {
    return this.user.send(content);
  }

  /** Bans the member. Discord checks only the bot's rank, so check the moderator's with `outranks`. */
  ban(options: BanOptions = {}): Promise<void> {
    return ban(this.#link, this.guildId, this.id, options);
  }

  /**
   * Removes the member from the guild. Discord checks only the bot's rank, so check the moderator's with `outranks`.
   */
  async kick(options: Audited = {}): Promise<void> {
    await this.#link.api.guilds.removeMember(this.guildId, this.id, audit(options));
  }

  /** Times the member out, or with `null` ends their time-out. It throws a `LimitError` for more than 28 days. */
  async timeout(duration: Duration | null, options: Audited = {}): Promise<void> {
    const ms = duration === null ? null : toMilliseconds(duration, "The time-out");
    if (ms !== null && ms > 28 * DAY) throw new LimitError("Discord allows a time-out of 28 days at most.", 28 * DAY);
    const communication_disabled_until = ms === null ? null : new Date(this.#link.now() + ms).toISOString();
    await this.#link.api.guilds.editMember(this.guildId, this.id, { communication_disabled_until }, audit(options));
  }

  /** Sets the member's nickname, or with `null` removes it. */
  async setNickname(nick: string | null, options: Audited = {}): Promise<void> {
    const { api, botId } = this.#link;
    // The usual route needs the bot to outrank the member, so Discord has another route for the bot's own nickname.
    if (this.id === botId) await api.users.editCurrentGuildMember(this.guildId, { nick }, audit(options));
    else await api.guilds.editMember(this.guildId, this.id, { nick }, audit(options));
  }

  /** Gives the member a role. The bot needs Manage Roles, and a role that is higher than `role`. */
  addRole(role: IdLike, options: Audited = {}): Promise<void> {
    return this.#link.api.guilds.addRoleToMember(this.guildId, this.id, idOf(role), audit(options));
  }

  /** Takes a role from the member. The bot needs Manage Roles, and a role that is higher than `role`. */
  removeRole(role: IdLike, options: Audited = {}): Promise<void> {
    return this.#link.api.guilds.removeRoleFromMember(this.guildId, this.id, idOf(role), audit(options));
  }

  /**
   * Returns the voice channel that the member is in now, or `undefined`. The bot needs the `GuildVoiceStates` intent.
   */
  async voiceChannel(): Promise<Channel | undefined> {
    const [state] = await this.#link.inVoice({ guildId: this.guildId, userId: this.id });
    return state && this.#link.channel(state.channelId, this.guildId).fetch();
  }

  /** Moves the member from their voice channel to another, or with `null` disconnects them. */
  async moveTo(channel: IdLike | null, options: Audited = {}): Promise<void> {
    const body = { channel_id: channel === null ? null : idOf(channel) };
    await this.#link.api.guilds.editMember(this.guildId, this.id, body, audit(options));
  }

  toString(): string {
    return this.mention;
  }
}

/** A user in a guild. */
export class Member extends PartialMember {
  /** Discord's payload of the member. */
  readonly raw: APIGuildMember;
  declare readonly user: User;
  readonly #link: Link;

  constructor(link: Link, raw: APIGuildMember, guildId: string) {
    super(link, new User(link, raw.user), guildId);
    this.#link = link;
    this.raw = raw;
  }

  /** The name that the guild shows: the member's nickname, or else their global name, or else their user name. */
  get displayName(): string {
    return this.raw.nick ?? this.user.displayName;
  }

  /** Returns the member's roles, highest first, without @everyone. */
  async roles(): Promise<Role[]> {
    const roles = await this.#link.cached(this.guildId, `roles of ${this.id}`, async (cache) =>
      (await cache.guild()).roles.filter(({ id }) => this.raw.roles.includes(id)),
    );
    return highestFirst(roles).map((role) => new Role(role, this.guildId));
  }

  /**
   * Returns the member's permissions in `channel`, or by default in the guild as a whole. The set is empty for a
   * channel that does not exist, is hidden from the bot, or is in another guild.
   */
  async permissions(channel?: IdLike): Promise<Permissions> {
    const id = channel === undefined ? undefined : idOf(channel);
    const { visit } = this.#link;
    const given = id && id === visit?.channelId && visit.members[this.id]?.permissions;
    if (given) return new Permissions(given);
    const bits = await this.#link.cached(
      this.guildId,
      `permissions of ${this.id} in ${id ?? "the guild"}`,
      async (cache) => {
        const [guild, [target, parent]] = await Promise.all([cache.guild(), id === undefined ? [] : cache.lineage(id)]);
        if (id && !target) return "0";
        return String(computePermissions(guild, this.#facts(), this.#link.now(), target, parent).bits);
      },
    );
    return new Permissions(bits);
  }

  /** Whether this member stands above `other` in the role hierarchy, as a kick, a ban or a time-out needs. */
  outranks(other: Member): Promise<boolean> {
    return this.#link.cached(this.guildId, `${this.id} outranks ${other.id}`, async (cache) =>
      outranks(await cache.guild(), this.#facts(), other.#facts()),
    );
  }

  #facts(): MemberFacts {
    return { ...this.raw, id: this.id };
  }
}
