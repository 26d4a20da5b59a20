import type { APIGuildMember, APIMessage, APIPartialEmoji, APIUser } from "discord-api-types/v10";
import { Context, type Host, hostOf, service } from "../context/index.ts";
import {
  DM_PERMISSIONS,
  Emoji,
  Member,
  type Message,
  type PartialChannel,
  type PartialGuild,
  PartialMember,
  PartialMessage,
  PartialUser,
  Permissions,
  User,
} from "../discord/index.ts";

type On<Name, Events, Models> = Name extends Events ? Models : unknown;
type Removals = "MESSAGE_REACTION_REMOVE" | `MESSAGE_POLL_VOTE_${string}`;

/**
 * The `ctx` of a listener's handler: a `Context` with models of what the event is about. The models come from the
 * event, so they cost no request.
 */
export type ListenerContext<Name extends string = string> = Context & {
  /** The event's name, such as `"MESSAGE_CREATE"`. */
  readonly event: Name;
  /**
   * Returns the bot's permissions in the event's channel, or in its guild if the event has no channel. Outside a guild,
   * they are those that everyone has in a DM.
   */
  botPermissions(): Promise<Permissions>;
  /**
   * Returns the permissions of the event's user in its channel or guild. In a guild, they are empty if the event gives
   * no `member`, or that member cannot be found. Outside a guild, they are those that everyone has in a DM.
   */
  permissions(): Promise<Permissions>;
} & On<
    Name,
    `MESSAGE_${string}` | "TYPING_START" | `${"CHANNEL" | "THREAD"}_${"CREATE" | "UPDATE" | "DELETE"}`,
    { readonly channel: PartialChannel }
  > &
  On<Name, `GUILD_${string}` | `THREAD_${string}`, { readonly guild: PartialGuild }> &
  On<
    Name,
    "MESSAGE_CREATE" | "MESSAGE_UPDATE",
    {
      /** The new or edited message. */
      readonly message: Message;
      /** The message's author. */
      readonly user: User;
      /** The author as a member of the guild. It is `undefined` in a DM, and for a webhook. */
      readonly member: Member | undefined;
      /** Keeps the message from running a command. Only a listener with `first: true` can call it. */
      stopCommand(): Promise<void>;
    }
  > &
  On<Name, "MESSAGE_DELETE" | `MESSAGE_${"REACTION" | "POLL_VOTE"}_${string}`, { readonly message: PartialMessage }> &
  On<Name, `MESSAGE_REACTION_${"ADD" | "REMOVE" | "REMOVE_EMOJI"}`, { readonly emoji: Emoji }> &
  On<
    Name,
    "MESSAGE_REACTION_ADD" | "TYPING_START" | "VOICE_STATE_UPDATE",
    { readonly user: PartialUser; readonly member: Member | undefined }
  > &
  On<Name, Removals, { readonly user: PartialUser; readonly member: PartialMember | undefined }> &
  On<Name, `GUILD_MEMBER_${"ADD" | "UPDATE"}`, { readonly user: User; readonly member: Member }> &
  On<Name, "GUILD_MEMBER_REMOVE" | `GUILD_BAN_${string}`, { readonly user: User }>;

export const STOP_COMMAND = service<() => Promise<void>>("stop command");

interface EventFields {
  author?: APIUser;
  user?: APIUser;
  member?: APIGuildMember;
  roles?: unknown;
  emoji?: APIPartialEmoji;
}

/** The object behind `ListenerContext`. That type says which of these models each event has. */
export class EventContext extends Context {
  readonly event: string;
  readonly message: PartialMessage | undefined;
  readonly user: PartialUser | undefined;
  readonly member: PartialMember | undefined;
  readonly emoji: Emoji | undefined;

  constructor(host: Host, event: string, data: EventFields) {
    super(host);
    const {
      link,
      origin: { guildId, channelId: channel_id, messageId: id, userId },
    } = host;
    const user = data.author ?? data.user ?? data.member?.user;
    const member = data.member ?? (event.startsWith("GUILD_MEMBER_") && data.roles ? data : undefined);
    this.event = event;
    if (data.author) this.message = link.heard(data as APIMessage);
    else if (id && channel_id) this.message = new PartialMessage(link, { id, channel_id }, guildId);
    if (userId) this.user = user ? new User(link, user) : new PartialUser(link, userId);
    if (guildId && member && user) this.member = new Member(link, { ...member, user } as APIGuildMember, guildId);
    else if (guildId && this.user && !user) this.member = new PartialMember(link, this.user, guildId);
    this.emoji = data.emoji ? new Emoji(data.emoji) : undefined;
  }

  stopCommand(): Promise<void> {
    return hostOf(this).use(STOP_COMMAND)();
  }

  async permissions(): Promise<Permissions> {
    const { member } = this;
    return this.#permissionsOf(member instanceof Member ? member : await member?.fetch());
  }

  async botPermissions(): Promise<Permissions> {
    return this.#permissionsOf(await this.guild?.me());
  }

  async #permissionsOf(member: Member | undefined): Promise<Permissions> {
    return this.guild ? (member?.permissions(this.channel) ?? new Permissions(0n)) : DM_PERMISSIONS;
  }
}
