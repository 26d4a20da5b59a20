import type { APIGuildMember } from "discord-api-types/v10";

/**
 * The maximum number of members that can be listed for one voice channel. Listing a fuller channel, which only a stage
 * can be, throws an error.
 */
export const MAX_IN_VOICE = 1000;

/** Asks who is in a channel, or where a user is. */
export interface VoiceQuestion {
  guildId: string;
  channelId?: string | undefined;
  userId?: string | undefined;
}

/** A user in a voice channel. Both the journal and a run's history keep it, so this is a stored format. */
export interface InVoice {
  guildId: string;
  userId: string;
  channelId: string;
  member?: APIGuildMember | undefined;
}
