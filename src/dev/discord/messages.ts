import { isDeepStrictEqual } from "node:util";
import {
  type APIAllowedMentions,
  type APIAttachment,
  type APIChannel,
  type APIMessage,
  type APIUser,
  AuditLogEvent,
  MessageFlags,
  MessageType,
} from "discord-api-types/v10";
import { STREAM_MENTIONS } from "../../discord/mentions.ts";
import { snowflakeAt } from "../../values/snowflake.ts";
import { known } from "./errors.ts";
import type { GuildChannel } from "./payloads.ts";
import { isNotice, referenceTo } from "./references.ts";
import { enterThread } from "./threads.ts";
import type { World } from "./world.ts";

export type MessageFields = Partial<APIMessage> & { allowed_mentions?: APIAllowedMentions | null };

/** The messages of every channel. */
export class Messages {
  /** The uploaded files, keyed by attachment id. */
  readonly files = new Map<string, { attachment: APIAttachment; data: Uint8Array }>();
  readonly #world: World;
  /** The messages that show a `ctx.stream`. */
  readonly streamed = new WeakSet<APIMessage>();
  readonly #byChannel = new Map<string, Map<string, APIMessage>>();
  readonly #pinnedAt = new WeakMap<APIMessage, string>();
  #lastId = 0n;

  constructor(world: World) {
    this.#world = world;
  }

  /** Returns a new snowflake id for the current time, which is greater than every id that this has returned before. */
  nextId(): string {
    const id = BigInt(snowflakeAt(this.#world.now()));
    this.#lastId = (id > this.#lastId ? id : this.#lastId) + 1n;
    return String(this.#lastId);
  }

  /**
   * Returns a channel's messages, oldest first. An ephemeral message is included only for the `viewer` whom it answers.
   */
  in(channelId: string, viewer?: APIUser): APIMessage[] {
    return [...(this.#byChannel.get(channelId)?.values() ?? [])].filter((message) => this.isVisibleTo(message, viewer));
  }

  isVisibleTo({ flags = 0, interaction_metadata: metadata }: APIMessage, viewer?: APIUser): boolean {
    return !(flags & MessageFlags.Ephemeral) || (viewer !== undefined && metadata?.user.id === viewer.id);
  }

  find(channelId: string, id: string): APIMessage | undefined {
    return this.#byChannel.get(channelId)?.get(id);
  }

  get(channelId: string, id: string): APIMessage {
    return known(this.find(channelId, id), "Message");
  }

  create(channel: APIChannel, author: APIUser, { allowed_mentions, ...fields }: MessageFields): APIMessage {
    const message = {
      id: this.nextId(),
      channel_id: channel.id,
      author,
      type: fields.referenced_message ? MessageType.Reply : MessageType.Default,
      content: "",
      timestamp: this.#world.timestamp(),
      edited_timestamp: null,
      attachments: [],
      embeds: [],
      components: [],
      flags: 0,
      pinned: false,
      tts: false,
      ...fields,
    } as APIMessage;
    Object.assign(message, this.#pings(message, allowed_mentions));
    if (isDeepStrictEqual(allowed_mentions, STREAM_MENTIONS)) this.streamed.add(message);
    const messages = this.#byChannel.get(channel.id) ?? new Map();
    this.#byChannel.set(channel.id, messages.set(message.id, message));
    if (this.isVisibleTo(message)) Object.assign(channel, { last_message_id: message.id });
    if ("thread_metadata" in channel) enterThread(this.#world, channel as GuildChannel, message);
    this.announce("MESSAGE_CREATE", message);
    this.#show(message, false);
    return message;
  }

  edit(message: APIMessage, { allowed_mentions, ...changes }: MessageFields): APIMessage {
    const wasLoading = ((message.flags ?? 0) & MessageFlags.Loading) !== 0;
    Object.assign(message, changes, { edited_timestamp: this.#world.timestamp() });
    Object.assign(message, this.#pings(message, allowed_mentions));
    if (isDeepStrictEqual(allowed_mentions, STREAM_MENTIONS)) this.streamed.add(message);
    this.announce("MESSAGE_UPDATE", message);
    this.#show(message, !wasLoading);
    return message;
  }

  delete(channel: APIChannel, ids: string[]): void {
    for (const id of ids) this.#byChannel.get(channel.id)?.delete(id);
    const location = { channel_id: channel.id, guild_id: this.#world.guildOf(channel)?.id };
    if (ids.length === 1) this.#world.emit("dispatch", "MESSAGE_DELETE", { id: ids[0], ...location });
    else if (ids.length > 1) this.#world.emit("dispatch", "MESSAGE_DELETE_BULK", { ids, ...location });
  }

  /** Drops all but the newest `keep` messages of each channel, without sending events. */
  forgetOld(keep: number): void {
    for (const messages of this.#byChannel.values()) {
      for (const id of messages.keys()) {
        if (messages.size <= keep) break;
        messages.delete(id);
      }
    }
  }

  /** Returns a channel's pinned messages, with the most recent pin first. */
  pinsIn(channelId: string): { pinned_at: string; message: APIMessage }[] {
    return this.in(channelId)
      .flatMap((message) =>
        message.pinned ? { pinned_at: this.#pinnedAt.get(message) ?? message.timestamp, message } : [],
      )
      .sort((a, b) => b.pinned_at.localeCompare(a.pinned_at));
  }

  pin(message: APIMessage, by: APIUser, pinned: boolean, reason?: string): void {
    if (message.pinned === pinned) return;
    const world = this.#world;
    const { id: message_id, channel_id } = Object.assign(message, { pinned });
    const channel = world.channel(channel_id);
    this.#pinnedAt.set(message, world.timestamp());
    this.announce("MESSAGE_UPDATE", message);
    world.emit("dispatch", "CHANNEL_PINS_UPDATE", {
      ...world.locationOf(channel_id),
      last_pin_timestamp: this.pinsIn(channel_id)[0]?.pinned_at ?? null,
    });
    if (pinned) this.create(channel, by, { type: MessageType.ChannelPinnedMessage, ...referenceTo(world, message) });
    const action = pinned ? AuditLogEvent.MessagePin : AuditLogEvent.MessageUnpin;
    world.guildOf(channel)?.audit(by, action, message.author.id, { reason, options: { channel_id, message_id } });
  }

  /**
   * Deletes messages on behalf of `by`. Unlike `delete`, it enters a bulk deletion, or the deletion of another user's
   * message, in the audit log.
   */
  remove(channel: APIChannel, messages: APIMessage[], by: APIUser, reason?: string): void {
    const [first] = messages;
    const guild = this.#world.guildOf(channel);
    const count = String(messages.length);
    this.delete(
      channel,
      messages.map(({ id }) => id),
    );
    if (messages.length > 1)
      guild?.audit(by, AuditLogEvent.MessageBulkDelete, channel.id, { reason, options: { count } });
    else if (first && first.author.id !== by.id)
      guild?.audit(by, AuditLogEvent.MessageDelete, first.author.id, {
        reason,
        options: { count, channel_id: channel.id },
      });
  }

  /**
   * Sends the message's gateway event, unless the message is ephemeral. A second call imitates the duplicate events
   * that Discord sometimes sends.
   */
  announce(type: "MESSAGE_CREATE" | "MESSAGE_UPDATE", message: APIMessage): void {
    if (!this.isVisibleTo(message)) return;
    const channel = this.#world.channel(message.channel_id);
    const guild = this.#world.guildOf(channel);
    const memberOf = (user: APIUser): object | undefined => {
      const member = guild?.members.get(user.id);
      return member && { ...member, user: undefined };
    };
    this.#world.emit("dispatch", type, {
      ...message,
      channel_type: channel.type,
      guild_id: guild?.id,
      member: memberOf(message.author),
      mentions: message.mentions.map((user) => ({ ...user, member: memberOf(user) })),
    });
  }

  #show(message: APIMessage, isEdit: boolean): void {
    if (
      message.author.id === this.#world.bot.id &&
      !isNotice(message) &&
      !((message.flags ?? 0) & MessageFlags.Loading)
    )
      this.#world.emit("shown", message, isEdit);
  }

  /**
   * Returns the message's `mentions`, `mention_roles` and `mention_everyone`, which say whom it notifies. `allowed` is
   * the message's `allowed_mentions`.
   */
  #pings(message: APIMessage, allowed: APIAllowedMentions | null | undefined): Partial<APIMessage> {
    const text = message.content + (message.components?.length ? JSON.stringify(message.components) : "");
    const parse: string[] = allowed ? (allowed.parse ?? []) : ["users", "roles", "everyone"];
    const ids = (pattern: RegExp, kind: "users" | "roles"): string[] =>
      [...new Set(Array.from(text.matchAll(pattern), (match) => match[1] ?? ""))].filter(
        (id) => parse.includes(kind) || allowed?.[kind]?.includes(id),
      );
    const channel = this.#world.channel(message.channel_id);
    const mayPingAll = text.includes("@") && this.#world.permissions(message.author.id, channel).has("MentionEveryone");
    const roles = this.#world.guildOf(channel)?.raw.roles ?? [];
    const replied = !allowed || allowed.replied_user ? message.referenced_message?.author.id : undefined;
    const users = new Set([...ids(/<@!?(\d+)>/g, "users"), replied]);
    return {
      mentions: [...users].flatMap((id) => this.#world.users.get(id ?? "") ?? []),
      mention_roles: ids(/<@&(\d+)>/g, "roles").filter((id) =>
        roles.some((role) => role.id === id && (role.mentionable || mayPingAll)),
      ),
      mention_everyone: mayPingAll && parse.includes("everyone") && /@(?:everyone|here)/.test(text),
    };
  }
}
