/** The name of a scope's Durable Object. It is a stored format: a different name would reach a new, empty object. */
export type ScopeName = "bot" | `guild:${string}` | `user:${string}`;

export function isScopeName(value: unknown): value is ScopeName {
  return typeof value === "string" && /^(?:bot|(?:guild|user):\d{1,20})$/.test(value);
}

/** Where something happened, and who did it, as far as is known. */
export interface Origin {
  guildId?: string;
  channelId?: string;
  userId?: string;
  messageId?: string;
}

interface Ids {
  id?: string;
  guild_id?: string;
  channel_id?: string;
  channel?: { id?: string };
  user_id?: string;
  message_id?: string;
  author?: { id?: string };
  user?: { id?: string };
  member?: { user?: { id?: string } };
}

/** Returns the guild, channel, user and message that a gateway event is about, as far as its payload names them. */
export function originOf(type: string, data: object): Origin {
  if (type === "READY") return {};
  const ids: Ids = data;
  const subject = /^(GUILD|CHANNEL|THREAD|MESSAGE)_(?:CREATE|UPDATE|DELETE)$/.exec(type)?.[1];
  return {
    guildId: subject === "GUILD" ? ids.id : (ids.guild_id ?? undefined),
    channelId: subject === "CHANNEL" || subject === "THREAD" ? ids.id : (ids.channel_id ?? ids.channel?.id),
    userId: ids.author?.id ?? ids.user_id ?? ids.user?.id ?? ids.member?.user?.id,
    messageId: subject === "MESSAGE" ? ids.id : ids.message_id,
  };
}

/** Returns the scope of an event: its guild's, or outside a guild its user's, or else the bot scope. */
export function scopeOf({ guildId, userId }: Origin): ScopeName {
  if (guildId) return `guild:${guildId}`;
  return userId ? `user:${userId}` : "bot";
}

/** Whether snowflake `id` is later than `other`. */
export function isLater(id: string, other: string): boolean {
  return id.length === other.length ? id > other : id.length > other.length;
}
