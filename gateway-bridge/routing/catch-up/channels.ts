import {
  type APIOverwrite,
  PermissionFlagsBits as Bits,
  ChannelType,
  type GatewayGuildCreateDispatchData,
} from "discord-api-types/v10";

/** The channel types that hold no messages. A forum's `last_message_id` is its newest post, and posts are threads. */
const WITHOUT_MESSAGES = [ChannelType.GuildCategory, ChannelType.GuildForum, ChannelType.GuildMedia];
const VOICE = [ChannelType.GuildVoice, ChannelType.GuildStageVoice];

interface Listed {
  id: string;
  type: ChannelType;
  parent_id?: string | null;
  last_message_id?: string | null;
  permission_overwrites?: APIOverwrite[];
}

/** A channel or an active thread whose messages the bot hears. */
export interface ChatChannel {
  channelId: string;
  channelType: ChannelType;
  /** The parent channel, if this is a thread. */
  parentId: string | undefined;
  lastMessageId: string;
  /** Whether the bot has the permissions to fetch the channel's history. */
  isReadable: boolean;
}

/** Lists the channels and threads of a guild that the bot can see, and that have ever had a message. */
export function chatsOf(guild: GatewayGuildCreateDispatchData, botId: string): ChatChannel[] {
  const { channels = [], threads = [] }: { channels?: Listed[]; threads?: Listed[] } = guild;
  const permissionsIn = permissionsOf(guild, botId);
  const granted = new Map(channels.map((channel) => [channel.id, permissionsIn(channel)]));
  return [...channels, ...threads].flatMap(({ id, type, parent_id, last_message_id }) => {
    const parentId = granted.has(id) ? undefined : (parent_id ?? undefined);
    const bits = granted.get(parentId ?? id) ?? 0n;
    if (!last_message_id || WITHOUT_MESSAGES.includes(type) || !(bits & Bits.ViewChannel)) return [];
    const needed = Bits.ReadMessageHistory | (VOICE.includes(type) ? Bits.Connect : 0n);
    const isReadable = (bits & needed) === needed;
    return { channelId: id, channelType: type, parentId, lastMessageId: last_message_id, isReadable };
  });
}

/**
 * Returns a function that computes the bot's permissions in a channel. Discord applies a channel's overwrites in three
 * layers: for everyone, for the bot's roles, and for the bot itself.
 */
function permissionsOf(guild: GatewayGuildCreateDispatchData, botId: string): (channel: Listed) => bigint {
  const own = guild.members?.find(({ user }) => user.id === botId)?.roles ?? [];
  const roles = guild.roles?.filter(({ id }) => id === guild.id || own.includes(id)) ?? [];
  const base = roles.reduce((bits, { permissions }) => bits | BigInt(permissions), 0n);
  if (base & Bits.Administrator || guild.owner_id === botId) return () => -1n;
  return ({ permission_overwrites: overwrites = [] }) =>
    [[guild.id], own, [botId]].reduce((bits, ids) => {
      const layer = overwrites.filter(({ id }) => ids.includes(id));
      const all = (side: "allow" | "deny"): bigint => layer.reduce((sum, one) => sum | BigInt(one[side]), 0n);
      return (bits & ~all("deny")) | all("allow");
    }, base);
}
