import { ApplicationFlags, GatewayIntentBits as Bits } from "discord-api-types/v10";

/*
 * These tables say which intent each gateway event needs. They are copied from Discord's documentation and not from
 * edgecog's own table, so each checks the other.
 */

const REACTIONS =
  "MESSAGE_REACTION_ADD MESSAGE_REACTION_REMOVE MESSAGE_REACTION_REMOVE_ALL MESSAGE_REACTION_REMOVE_EMOJI";
const VOTES = "MESSAGE_POLL_VOTE_ADD MESSAGE_POLL_VOTE_REMOVE";
const changes = (...things: string[]): string =>
  things.map((thing) => `${thing}_CREATE ${thing}_UPDATE ${thing}_DELETE`).join(" ");
const byEvent = (table: Record<number, string>): Map<string, number> =>
  new Map(
    Object.entries(table).flatMap(([bit, events]) => events.split(/\s+/).map((event) => [event, Number(bit)] as const)),
  );

const IN_GUILDS = byEvent({
  [Bits.Guilds]: `${changes("GUILD", "GUILD_ROLE", "CHANNEL", "THREAD", "STAGE_INSTANCE")} CHANNEL_PINS_UPDATE
    THREAD_LIST_SYNC THREAD_MEMBER_UPDATE VOICE_CHANNEL_STATUS_UPDATE VOICE_CHANNEL_START_TIME_UPDATE`,
  [Bits.GuildMembers]: "GUILD_MEMBER_ADD GUILD_MEMBER_UPDATE GUILD_MEMBER_REMOVE THREAD_MEMBERS_UPDATE",
  [Bits.GuildModeration]: "GUILD_AUDIT_LOG_ENTRY_CREATE GUILD_BAN_ADD GUILD_BAN_REMOVE",
  [Bits.GuildExpressions]: `GUILD_EMOJIS_UPDATE GUILD_STICKERS_UPDATE ${changes("GUILD_SOUNDBOARD_SOUND")} GUILD_SOUNDBOARD_SOUNDS_UPDATE`,
  [Bits.GuildIntegrations]: `GUILD_INTEGRATIONS_UPDATE ${changes("INTEGRATION")}`,
  [Bits.GuildWebhooks]: "WEBHOOKS_UPDATE",
  [Bits.GuildInvites]: "INVITE_CREATE INVITE_DELETE",
  [Bits.GuildVoiceStates]: "VOICE_CHANNEL_EFFECT_SEND VOICE_STATE_UPDATE",
  [Bits.GuildPresences]: "PRESENCE_UPDATE",
  [Bits.GuildMessages]: `${changes("MESSAGE")} MESSAGE_DELETE_BULK`,
  [Bits.GuildMessageReactions]: REACTIONS,
  [Bits.GuildMessageTyping]: "TYPING_START",
  [Bits.GuildScheduledEvents]: `${changes("GUILD_SCHEDULED_EVENT")} GUILD_SCHEDULED_EVENT_USER_ADD GUILD_SCHEDULED_EVENT_USER_REMOVE`,
  [Bits.AutoModerationConfiguration]: changes("AUTO_MODERATION_RULE"),
  [Bits.AutoModerationExecution]: "AUTO_MODERATION_ACTION_EXECUTION",
  [Bits.GuildMessagePolls]: VOTES,
});

const IN_DMS = byEvent({
  [Bits.DirectMessages]: `${changes("MESSAGE")} CHANNEL_PINS_UPDATE`,
  [Bits.DirectMessageReactions]: REACTIONS,
  [Bits.DirectMessageTyping]: "TYPING_START",
  [Bits.DirectMessagePolls]: VOTES,
});

export const ALL_INTENTS: number = Object.values(Bits).reduce<number>((all, bit) => all | (Number(bit) || 0), 0);
export const PRIVILEGED_INTENTS: number = Bits.GuildMembers | Bits.GuildPresences | Bits.MessageContent;

/**
 * Whether a session with these intents gets this type of event, in a guild or in a DM. An unlisted type needs no
 * intent.
 */
export function isSubscribed(intents: number, type: string, inGuild: boolean): boolean {
  const needed = (inGuild ? IN_GUILDS : IN_DMS).get(type);
  return needed === undefined || (intents & needed) !== 0;
}

export const happensInGuilds = (type: string): boolean => IN_GUILDS.has(type);

/** Returns the flags of an unverified application that has these privileged intents turned on. */
export function switchesFor(privileged: number): ApplicationFlags {
  return (
    (privileged & Bits.MessageContent && ApplicationFlags.GatewayMessageContentLimited) |
    (privileged & Bits.GuildMembers && ApplicationFlags.GatewayGuildMembersLimited) |
    (privileged & Bits.GuildPresences && ApplicationFlags.GatewayPresenceLimited)
  );
}

export function hasContentIntent({ flags }: { flags: number }): boolean {
  return (flags & ApplicationFlags.GatewayMessageContentLimited) !== 0;
}

export function hasMembersIntent({ flags }: { flags: number }): boolean {
  return (flags & ApplicationFlags.GatewayGuildMembersLimited) !== 0;
}
