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
  /** Also delete their messages of so many days, from 0 to 7. */
  days?: number;
}

export function ban(link: Link, guildId: string, user: IdLike, options: BanOptions): Promise<void> {
  const body = { delete_message_seconds: Math.round((options.days ?? 0) * 86_400) };
  return link.api.guilds.banUser(guildId, idOf(user), body, audit(options));
}

/** A member of whom only the id is known. It can do all that needs no more; `fetch` gets the rest. */
export class PartialMember {
  readonly guildId: string;
  readonly user: PartialUser;
  readonly #link: Link;

  constructor(link: Link, user: PartialUser, guildId: string) {
    this.#link = link;
    this.guildId = guildId;
    this.user = user;
  }

  get id(): string {
    return this.user.id;
  }

  /** Reading this names the member on purpose: messages of this run that hold it will ping them. */
  get mention(): string {
    return this.user.mention;
  }

  /** `undefined` if they have left. */
  async fetch(): Promise<Member | undefined> {
    const { visit, api } = this.#link;
    const known = visit?.guildId === this.guildId ? visit.members[this.id] : undefined;
    const raw = known ?? (await orMissing(api.guilds.getMember(this.guildId, this.id)));
    return raw && new Member(this.#link, raw, this.guildId);
  }

  /** Sends a DM. */
  send(content: MessageContent): Promise<Message> {
    return this.user.send(content);
  }

  ban(options: BanOptions = {}): Promise<void> {
    return ban(this.#link, this.guildId, this.id, options);
  }

  async kick(options: Audited = {}): Promise<void> {
    await this.#link.api.guilds.removeMember(this.guildId, this.id, audit(options));
  }

  /** Times the member out for up to 28 days. `null` ends a time-out. */
  async timeout(duration: Duration | null, options: Audited = {}): Promise<void> {
    const ms = duration === null ? null : toMilliseconds(duration, "The time-out");
    if (ms !== null && ms > 28 * DAY) throw new LimitError("Discord allows a time-out of 28 days at most.", 28 * DAY);
    const communication_disabled_until = ms === null ? null : new Date(this.#link.now() + ms).toISOString();
    await this.#link.api.guilds.editMember(this.guildId, this.id, { communication_disabled_until }, audit(options));
  }

  async setNickname(nick: string | null, options: Audited = {}): Promise<void> {
    const { api, botId } = this.#link;
    // Nobody outranks themselves, so Discord has another route for the bot's own.
    if (this.id === botId) await api.users.editCurrentGuildMember(this.guildId, { nick }, audit(options));
    else await api.guilds.editMember(this.guildId, this.id, { nick }, audit(options));
  }

  addRole(role: IdLike, options: Audited = {}): Promise<void> {
    return this.#link.api.guilds.addRoleToMember(this.guildId, this.id, idOf(role), audit(options));
  }

  removeRole(role: IdLike, options: Audited = {}): Promise<void> {
    return this.#link.api.guilds.removeRoleFromMember(this.guildId, this.id, idOf(role), audit(options));
  }

  /** The voice channel that the member is in now. The bot needs the `GuildVoiceStates` intent. */
  async voiceChannel(): Promise<Channel | undefined> {
    const [state] = await this.#link.inVoice({ guildId: this.guildId, userId: this.id });
    return state && this.#link.channel(state.channelId, this.guildId).fetch();
  }

  /** Moves a member who is in a voice channel to another. `null` disconnects them. */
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
  readonly raw: APIGuildMember;
  declare readonly user: User;
  readonly #link: Link;

  constructor(link: Link, raw: APIGuildMember, guildId: string) {
    super(link, new User(link, raw.user), guildId);
    this.#link = link;
    this.raw = raw;
  }

  get displayName(): string {
    return this.raw.nick ?? this.user.displayName;
  }

  /** Highest first, without @everyone. */
  async roles(): Promise<Role[]> {
    const roles = await this.#link.cached(this.guildId, `roles of ${this.id}`, async (cache) =>
      (await cache.guild()).roles.filter(({ id }) => this.raw.roles.includes(id)),
    );
    return highestFirst(roles).map((role) => new Role(role, this.guildId));
  }

  /** What the member may do in `channel`, or in the guild as a whole. In a channel that is not there: nothing. */
  async permissions(channel?: IdLike): Promise<Permissions> {
    const id = channel === undefined ? undefined : idOf(channel);
    const { visit } = this.#link;
    const given = id && id === visit?.channelId && visit.members[this.id]?.permissions;
    if (given) return new Permissions(given);
    const bits = await this.#link.cached(
      this.guildId,
      `permissions of ${this.id} in ${id ?? "the guild"}`,
      async (cache) => {
        const [guild, [place, parent]] = await Promise.all([cache.guild(), id === undefined ? [] : cache.lineage(id)]);
        if (id && !place) return "0";
        return String(computePermissions(guild, this.#facts(), this.#link.now(), place, parent).bits);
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
