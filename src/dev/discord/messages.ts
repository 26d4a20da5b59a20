import {
  type APIAllowedMentions,
  type APIAttachment,
  type APIChannel,
  type APIMessage,
  type APIPartialEmoji,
  type APIUser,
  MessageFlags,
  MessageType,
} from "discord-api-types/v10";
import { snowflakeAt } from "../../values/snowflake.ts";
import { known } from "./errors.ts";
import type { World } from "./world.ts";

export type MessageFields = Partial<APIMessage> & { allowed_mentions?: APIAllowedMentions | null };

const reactionKey = (messageId: string, { id, name }: APIPartialEmoji): string => `${messageId} ${id ?? name}`;

/** The messages of every channel, and their reactions. */
export class Messages {
  /** By id. */
  readonly files = new Map<string, { attachment: APIAttachment; data: Uint8Array }>();
  readonly #world: World;
  readonly #byChannel = new Map<string, Map<string, APIMessage>>();
  readonly #reactors = new Map<string, Set<string>>();
  #lastId = 0n;

  constructor(world: World) {
    this.#world = world;
  }

  /** An id that tells the time, and is later than all before it. */
  nextId(): string {
    const id = BigInt(snowflakeAt(this.#world.now()));
    this.#lastId = (id > this.#lastId ? id : this.#lastId) + 1n;
    return String(this.#lastId);
  }

  /** Oldest first. Ephemeral ones are there only for the `viewer` whom they answer. */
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
    const messages = this.#byChannel.get(channel.id) ?? new Map();
    this.#byChannel.set(channel.id, messages.set(message.id, message));
    this.announce("MESSAGE_CREATE", message);
    this.#show(message, false);
    return message;
  }

  edit(message: APIMessage, { allowed_mentions, ...changes }: MessageFields): APIMessage {
    const wasLoading = ((message.flags ?? 0) & MessageFlags.Loading) !== 0;
    Object.assign(message, changes, { edited_timestamp: this.#world.timestamp() });
    Object.assign(message, this.#pings(message, allowed_mentions));
    this.announce("MESSAGE_UPDATE", message);
    this.#show(message, !wasLoading);
    return message;
  }

  delete(channel: APIChannel, ids: string[]): void {
    for (const id of ids) this.#byChannel.get(channel.id)?.delete(id);
    const place = { channel_id: channel.id, guild_id: this.#world.guildOf(channel)?.id };
    if (ids.length === 1) this.#world.emit("dispatch", "MESSAGE_DELETE", { id: ids[0], ...place });
    else if (ids.length > 1) this.#world.emit("dispatch", "MESSAGE_DELETE_BULK", { ids, ...place });
  }

  /** Drops all but each channel's newest messages, and tells nobody. */
  forgetOld(keep: number): void {
    for (const messages of this.#byChannel.values()) {
      for (const { id, reactions = [] } of messages.values()) {
        if (messages.size <= keep) break;
        messages.delete(id);
        for (const { emoji } of reactions) this.#reactors.delete(reactionKey(id, emoji));
      }
    }
  }

  hasReacted(message: APIMessage, user: APIUser, emoji: APIPartialEmoji): boolean {
    return this.#reactors.get(reactionKey(message.id, emoji))?.has(user.id) ?? false;
  }

  /** With `on` false, takes the reaction back. */
  react(message: APIMessage, user: APIUser, emoji: APIPartialEmoji, on = true): void {
    if (this.hasReacted(message, user, emoji) === on) return;
    const key = reactionKey(message.id, emoji);
    const users = this.#reactors.get(key) ?? new Set();
    users[on ? "add" : "delete"](user.id);
    this.#reactors.set(key, users);
    const count = users.size;
    const mine = { me: users.has(this.#world.bot.id), me_burst: false, burst_colors: [] };
    const all = new Map(message.reactions?.map((old) => [old.emoji.name, old]));
    all.set(emoji.name, { emoji, count, count_details: { burst: 0, normal: count }, ...mine });
    message.reactions = [...all.values()].filter((reaction) => reaction.count > 0);
    const guild = this.#world.guildOf(this.#world.channel(message.channel_id));
    this.#world.emit("dispatch", on ? "MESSAGE_REACTION_ADD" : "MESSAGE_REACTION_REMOVE", {
      user_id: user.id,
      channel_id: message.channel_id,
      message_id: message.id,
      guild_id: guild?.id,
      ...(on && { message_author_id: message.author.id, member: guild?.members.get(user.id) }),
      emoji,
      burst: false,
      type: 0,
    });
  }

  /** Sends the message's event. Called again for one message, it is the repeat that Discord sometimes makes. */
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
    if (message.author.id === this.#world.bot.id && !((message.flags ?? 0) & MessageFlags.Loading))
      this.#world.emit("shown", message, isEdit);
  }

  /** Whom the message notifies. */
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
