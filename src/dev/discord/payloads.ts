import {
  type APIApplication,
  type APIChannel,
  type APIGuild,
  type APIGuildMember,
  type APIGuildScheduledEvent,
  type APIOverwrite,
  type APIRole,
  type APIThreadMetadata,
  type APIUser,
  type APIVoiceState,
  ChannelType,
} from "discord-api-types/v10";

/* Discord's objects with every field that its API description requires, at their everyday values. */

export type GuildChannel = APIChannel & {
  guild_id: string;
  name: string;
  parent_id?: string | null;
  permission_overwrites?: APIOverwrite[];
  owner_id?: string;
  last_message_id?: string | null;
  thread_metadata?: APIThreadMetadata;
};

export function userPayload(id: string, username: string, more: Partial<APIUser> = {}): APIUser {
  return {
    id,
    username,
    discriminator: "0",
    global_name: null,
    avatar: null,
    public_flags: 0,
    flags: 0,
    primary_guild: null,
    ...more,
  } as APIUser;
}

export function memberPayload(user: APIUser, joinedAt: string, more: Partial<APIGuildMember>): APIGuildMember {
  const blank = { nick: null, avatar: null, banner: null, premium_since: null, communication_disabled_until: null };
  return {
    ...blank,
    user,
    roles: [],
    joined_at: joinedAt,
    flags: 0,
    pending: false,
    mute: false,
    deaf: false,
    ...more,
  } as APIGuildMember;
}

export function rolePayload(
  id: string,
  name: string,
  permissions: bigint,
  position: number,
  more: Partial<APIRole>,
): APIRole {
  const colors = { primary_color: 0, secondary_color: null, tertiary_color: null };
  const looks = { color: 0, colors, hoist: false, icon: null, unicode_emoji: null };
  return {
    id,
    name,
    permissions: String(permissions),
    position,
    ...looks,
    managed: false,
    mentionable: false,
    flags: 0,
    ...more,
  } as APIRole;
}

export function isVoice(type: ChannelType): boolean {
  return type === ChannelType.GuildVoice || type === ChannelType.GuildStageVoice;
}

export const holdsPosts = ({ type }: APIChannel): boolean =>
  type === ChannelType.GuildForum || type === ChannelType.GuildMedia;

export function channelPayload(
  id: string,
  guildId: string,
  name: string,
  type: ChannelType,
  position: number,
): GuildChannel {
  const text = { topic: null, nsfw: false, rate_limit_per_user: 0, last_message_id: null };
  return {
    id,
    guild_id: guildId,
    name,
    type,
    position,
    flags: 0,
    parent_id: null,
    permission_overwrites: [],
    ...text,
    ...(isVoice(type) && { bitrate: 64_000, user_limit: 0, rtc_region: null }),
  } as unknown as GuildChannel;
}

export function voiceStatePayload(guildId: string, member: APIGuildMember): APIVoiceState {
  return {
    ...{
      guild_id: guildId,
      channel_id: null,
      user_id: member.user.id,
      member,
      session_id: member.user.id.padStart(32, "0"),
    },
    ...{ deaf: false, mute: false, self_deaf: false, self_mute: false, self_stream: false, self_video: false },
    ...{ suppress: false, request_to_speak_timestamp: null },
  };
}

export function threadPayload(
  id: string,
  parent: GuildChannel,
  name: string,
  type: ChannelType,
  ownerId: string,
  at: string,
): GuildChannel {
  const thread_metadata = { archived: false, archive_timestamp: at, auto_archive_duration: 1440, locked: false };
  const counts = { message_count: 0, member_count: 1, total_message_sent: 0, rate_limit_per_user: 0 };
  const location = { guild_id: parent.guild_id, parent_id: parent.id };
  return {
    id,
    ...location,
    name,
    type,
    flags: 0,
    owner_id: ownerId,
    thread_metadata,
    last_message_id: null,
    ...counts,
  } as unknown as GuildChannel;
}

const fill = (value: unknown, fields: string): object =>
  Object.fromEntries(fields.split(/\s+/).map((field) => [field, value]));

export function guildPayload(id: string, name: string, ownerId: string): APIGuild {
  return {
    ...fill(
      null,
      `icon description home_header splash discovery_splash banner application_id afk_channel_id system_channel_id
       widget_channel_id max_presences vanity_url_code rules_channel_id safety_alerts_channel_id
       public_updates_channel_id incidents_data`,
    ),
    ...fill(
      0,
      `system_channel_flags verification_level default_message_notifications mfa_level explicit_content_filter
       premium_tier premium_subscription_count nsfw_level`,
    ),
    ...fill(false, "widget_enabled premium_progress_bar_enabled nsfw"),
    id,
    name,
    owner_id: ownerId,
    region: "deprecated",
    preferred_locale: "en-US",
    afk_timeout: 300,
    max_members: 500_000,
    max_video_channel_users: 25,
    max_stage_video_channel_users: 50,
    features: [],
    roles: [],
    emojis: [],
    stickers: [],
  } as unknown as APIGuild;
}

export function eventPayload(
  id: string,
  guildId: string,
  name: string,
  channelId: string | null,
  at: string,
): APIGuildScheduledEvent {
  return {
    ...fill(null, "description creator_id image scheduled_end_time entity_id recurrence_rule"),
    ...(channelId
      ? { entity_type: 2, entity_metadata: null }
      : { entity_type: 3, entity_metadata: { location: "Outside" } }),
    id,
    name,
    guild_id: guildId,
    channel_id: channelId,
    scheduled_start_time: at,
    status: 1,
    privacy_level: 2,
    guild_scheduled_event_exceptions: [],
  } as unknown as APIGuildScheduledEvent;
}

export function invitePayload(code: string, guild: APIGuild, { id, type, name }: GuildChannel): object {
  const shown = `id name splash banner description icon features verification_level vanity_url_code nsfw_level nsfw
    premium_subscription_count`.split(/\s+/);
  const summary = Object.fromEntries(Object.entries(guild).filter(([field]) => shown.includes(field)));
  return { type: 0, code, guild: summary, guild_id: guild.id, channel: { id, type, name } };
}

export function applicationPayload(bot: APIUser, owner: APIUser, publicKey: string): APIApplication {
  return {
    ...fill(null, "icon type team interactions_endpoint_url role_connections_verification_url"),
    ...fill(
      0,
      "flags explicit_content_filter approximate_guild_count approximate_user_install_count approximate_user_authorization_count",
    ),
    id: bot.id,
    name: bot.username,
    description: "",
    verify_key: publicKey,
    flags_new: "0",
    bot,
    owner,
    bot_public: true,
    bot_require_code_grant: false,
    redirect_uris: [],
    eligible_oauth2_scopes: [],
  } as unknown as APIApplication;
}
