import { ApplicationFlags, GatewayIntentBits as Bits } from "discord-api-types/v10";

/* Written from Discord's table, and not from the library's, so that each checks the other. */

const IN_GUILDS: Record<string, number> = {
  GUILD_CREATE: Bits.Guilds,
  GUILD_UPDATE: Bits.Guilds,
  GUILD_DELETE: Bits.Guilds,
  GUILD_ROLE_CREATE: Bits.Guilds,
  GUILD_ROLE_UPDATE: Bits.Guilds,
  GUILD_ROLE_DELETE: Bits.Guilds,
  CHANNEL_CREATE: Bits.Guilds,
  CHANNEL_UPDATE: Bits.Guilds,
  CHANNEL_DELETE: Bits.Guilds,
  THREAD_CREATE: Bits.Guilds,
  THREAD_UPDATE: Bits.Guilds,
  GUILD_MEMBER_ADD: Bits.GuildMembers,
  GUILD_MEMBER_UPDATE: Bits.GuildMembers,
  GUILD_MEMBER_REMOVE: Bits.GuildMembers,
  GUILD_BAN_ADD: Bits.GuildModeration,
  GUILD_BAN_REMOVE: Bits.GuildModeration,
  GUILD_EMOJIS_UPDATE: Bits.GuildExpressions,
  GUILD_STICKERS_UPDATE: Bits.GuildExpressions,
  MESSAGE_CREATE: Bits.GuildMessages,
  MESSAGE_UPDATE: Bits.GuildMessages,
  MESSAGE_DELETE: Bits.GuildMessages,
  MESSAGE_DELETE_BULK: Bits.GuildMessages,
  MESSAGE_REACTION_ADD: Bits.GuildMessageReactions,
  MESSAGE_REACTION_REMOVE: Bits.GuildMessageReactions,
  TYPING_START: Bits.GuildMessageTyping,
  VOICE_STATE_UPDATE: Bits.GuildVoiceStates,
};

const IN_DMS: Record<string, number> = {
  MESSAGE_CREATE: Bits.DirectMessages,
  MESSAGE_UPDATE: Bits.DirectMessages,
  MESSAGE_DELETE: Bits.DirectMessages,
  MESSAGE_REACTION_ADD: Bits.DirectMessageReactions,
  MESSAGE_REACTION_REMOVE: Bits.DirectMessageReactions,
  TYPING_START: Bits.DirectMessageTyping,
};

export const ALL_INTENTS: number = Object.values(Bits).reduce<number>((all, bit) => all | (Number(bit) || 0), 0);
export const PRIVILEGED_INTENTS: number = Bits.GuildMembers | Bits.GuildPresences | Bits.MessageContent;

export function isSubscribed(intents: number, type: string, inGuild: boolean): boolean {
  if (type === "INTERACTION_CREATE") return true;
  const needed = (inGuild ? IN_GUILDS : IN_DMS)[type];
  if (needed === undefined) throw new Error(`The local Discord does not know the intent of ${type}.`);
  return (intents & needed) !== 0;
}

/** The flags of an application that is not verified, and has these privileged intents turned on. */
export function switchesFor(privileged: number): ApplicationFlags {
  return (
    (privileged & Bits.MessageContent && ApplicationFlags.GatewayMessageContentLimited) |
    (privileged & Bits.GuildMembers && ApplicationFlags.GatewayGuildMembersLimited) |
    (privileged & Bits.GuildPresences && ApplicationFlags.GatewayPresenceLimited)
  );
}
