import {
  type APIGuildMember,
  type APIVoiceState,
  type GatewayGuildCreateDispatchData,
  GatewayIntentBits,
  type GatewayReadyDispatchData,
} from "discord-api-types/v10";
import { type InVoice, MAX_IN_VOICE, type Subject, type VoiceQuestion } from "../../src/protocol/index.ts";
import type { Journal } from "../delivery/journal.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Dispatch, ShardSpec } from "../gateway/shard.ts";
import { shardIdOf } from "../snowflakes.ts";

const FORMAT = 1;
/** The prefix of the journal's keys for voice states, before a guild's id and a user's id. This is a stored format. */
const STATES = `voice ${FORMAT}:`;

const hearsVoice = ({ intents }: ShardSpec): boolean => (intents & GatewayIntentBits.GuildVoiceStates) !== 0;
/**
 * Returns the journal's key under which a shard stores the id of a session, if all of that session's voice events were
 * applied. The saved voice states are trusted only while that session is the connected one.
 */
const sessionKey = ({ shardId }: ShardSpec): string => `voice session ${FORMAT}:${shardId}`;

/**
 * Tracks who is in which voice channel. Discord lists that only at the start of a session, and not after a resume, so
 * the states are kept in the journal.
 */
export class VoiceStates {
  readonly #journal: Journal;
  readonly #gateway: Gateway;
  /** The guilds whose voice states are unknown, because their GUILD_CREATE has yet to come or they are in an outage. */
  readonly #awaited = new Set<string>();

  constructor(journal: Journal, gateway: Gateway) {
    this.#journal = journal;
    this.#gateway = gateway;
  }

  hear({ type, data, shard, session, retiring }: Dispatch): void {
    if (type === "READY") this.#begin(shard, session, data as GatewayReadyDispatchData);
    if (
      !hearsVoice(shard) ||
      !/^(?:VOICE_STATE_UPDATE|GUILD_(?:CREATE|DELETE|MEMBER_UPDATE|MEMBER_REMOVE))$/.test(type)
    )
      return;
    // This session is being replaced, and the new session lists every state again. So the old session's events are
    // ignored, and the saved states stop counting as complete for it.
    if (retiring) {
      if (this.#journal.get(sessionKey(shard)) === session) this.#journal.set(sessionKey(shard), undefined);
    } else if (type === "VOICE_STATE_UPDATE") {
      const { guild_id: guildId = "", user_id: userId, channel_id: channelId, member } = data as APIVoiceState;
      this.#set(guildId, userId, channelId ? { guildId, userId, channelId, member } : undefined);
    } else if (type.startsWith("GUILD_MEMBER")) {
      const { guild_id: guildId, ...member } = data as APIGuildMember & { guild_id: string };
      const known = this.#get(guildId, member.user.id);
      const changed = known && { ...known, member: known.member && { ...known.member, ...member } };
      if (known) this.#set(guildId, member.user.id, type.endsWith("REMOVE") ? undefined : changed);
    } else {
      this.#replace(data as GatewayGuildCreateDispatchData);
    }
  }

  /**
   * Returns the voice state of one user, or of the users in a channel. Returns `undefined` if this bridge cannot tell
   * yet, and the bot scope then repeats its question.
   */
  answer({ guildId, channelId, userId }: VoiceQuestion): InVoice[] | undefined {
    const shard = this.#gateway.shardOf(guildId);
    if (!shard || shard.retiring || !hearsVoice(shard.spec) || this.#awaited.has(guildId)) return undefined;
    // The voice states were not tracked for all of this session, as when an earlier release began it. Only a new
    // session can list them, so one is started.
    if (this.#journal.get(sessionKey(shard.spec)) !== shard.session?.sessionId) return void this.#gateway.renew(shard);
    if (userId) return [this.#get(guildId, userId) ?? []].flat();
    return this.#inGuild(guildId)
      .filter((state) => state.channelId === channelId)
      .slice(0, MAX_IN_VOICE + 1);
  }

  /**
   * Removes the member data from the saved voice states of an erased user or guild. The ids of a user who is still in a
   * channel stay, or the channel would seem empty.
   */
  erase({ userId, guildId }: Subject): void {
    for (const state of this.#journal.list<InVoice>(STATES))
      if (state.userId === userId || state.guildId === guildId)
        this.#set(state.guildId, state.userId, { ...state, member: undefined });
  }

  #begin(shard: ShardSpec, session: string, { guilds }: GatewayReadyDispatchData): void {
    const coming = new Set(hearsVoice(shard) ? guilds.map(({ id }) => id) : []);
    for (const guildId of coming) this.#awaited.add(guildId);
    for (const { guildId, userId } of this.#journal.list<InVoice>(STATES)) {
      const isOfShard = shardIdOf(guildId, shard.shardCount) === shard.shardId;
      if (isOfShard ? !coming.has(guildId) : !this.#gateway.serves(guildId)) this.#set(guildId, userId, undefined);
    }
    if (hearsVoice(shard)) this.#journal.set(sessionKey(shard), session);
  }

  #replace({ id: guildId, unavailable, voice_states = [], members = [] }: GatewayGuildCreateDispatchData): void {
    if (unavailable) return void this.#awaited.add(guildId);
    this.#awaited.delete(guildId);
    const channels = new Map(voice_states.map(({ user_id, channel_id }) => [user_id, channel_id]));
    const present = new Map(members.filter(({ user }) => channels.has(user.id)).map((one) => [one.user.id, one]));
    for (const { userId } of this.#inGuild(guildId)) if (!channels.has(userId)) this.#set(guildId, userId, undefined);
    for (const [userId, channelId] of channels)
      if (channelId) this.#set(guildId, userId, { guildId, userId, channelId, member: present.get(userId) });
  }

  #inGuild(guildId: string): InVoice[] {
    return this.#journal.list(`${STATES}${guildId} `);
  }

  #get(guildId: string, userId: string): InVoice | undefined {
    return this.#journal.get(`${STATES}${guildId} ${userId}`);
  }

  /** Saves a state only if it has changed. Most updates only mute or unmute someone, and so cost no write. */
  #set(guildId: string, userId: string, state: InVoice | undefined): void {
    if (JSON.stringify(state) !== JSON.stringify(this.#get(guildId, userId)))
      this.#journal.set(`${STATES}${guildId} ${userId}`, state);
  }
}
