import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { GatewayVoiceStateUpdateData } from "discord-api-types/v10";
import { OPUS_SILENCE } from "../../../protocol/audio/index.ts";
import type { GatewaySession } from "../gateway-session.ts";
import type { LocalGuild } from "../guild.ts";
import { type GuildChannel, isVoice } from "../payloads.ts";
import type { World } from "../world.ts";
import { LocalCall, type RtpSource } from "./call.ts";
import { VoiceServer } from "./server.ts";

const FRAME_MS = 20;
/** The number of sample values in one 20 ms audio frame of 48 kHz stereo, counting both channels. */
const FRAME_VALUES = 1920;
/** The number of silent audio frames with which a client ends its speech. */
const CLOSING_FRAMES = 5;

/**
 * The maximum number of the bot's played audio frames that are kept for each guild. That is five minutes of audio.
 * Beyond it, the oldest are dropped.
 */
const MAX_PLAYED_FRAMES = 15_000;

export const loadOpus = (): Promise<typeof import("libopus-wasm")> =>
  import("libopus-wasm").catch((cause) => {
    throw new Error("Speaking and hearing need an Opus codec. Run `npm install --save-dev libopus-wasm`.", { cause });
  });

/**
 * Simulates the network between Discord and the bot. It may drop, change, repeat or delay each datagram of a speech.
 */
export type Network = (datagram: Buffer, index: number, send: (datagram: Buffer) => void) => void;

/**
 * Moves users between voice channels, sends their speech to the bot, and keeps what the bot plays. The voice server
 * starts at the bot's first join.
 */
export class LocalVoice {
  /** The bot's calls, keyed by guild id. */
  readonly calls = new Map<string, LocalCall>();
  readonly #played = new Map<string, Buffer[]>();
  readonly #world: World;
  readonly #unsupported: (what: string) => void;
  readonly #sources = new Map<string, RtpSource>();
  #server: Promise<VoiceServer> | undefined;
  #isClosed = false;

  constructor(world: World, unsupported: (what: string) => void) {
    this.#world = world;
    this.#unsupported = unsupported;
  }

  /** Handles the gateway's opcode 4, Voice State Update. As on Discord, a join that is not allowed gets no answer. */
  async request(
    session: GatewaySession,
    { guild_id: guildId, channel_id: channelId, ...own }: GatewayVoiceStateUpdateData,
  ): Promise<void> {
    this.#server ??= new VoiceServer(this.calls, (call, datagram) => this.#listen(call, datagram)).listen();
    const server = await this.#server.catch((error: Error) => this.#unsupported(`voice (${error.message})`));
    const { bot, guilds } = this.#world;
    const guild = guilds.get(guildId);
    if (!server || !guild || this.#isClosed) return;
    if (channelId === null) return this.move(guild, bot.id, undefined);
    const channel = guild.channels.get(channelId);
    if (!channel || !isVoice(channel.type) || !guild.permissions(bot.id, channel).has("ViewChannel", "Connect")) return;
    const present = (): string[] => guild.usersIn(channelId).filter((id) => id !== bot.id);
    const { user_limit: limit = 0 } = channel as { user_limit?: number };
    if (limit > 0 && present().length >= limit && !guild.permissions(bot.id, channel).has("MoveMembers")) return;

    const { grant } = this.calls.get(guildId) ?? {};
    guild.setVoiceState(bot.id, channelId, { ...own, session_id: session.id });
    if (grant?.channelId === channelId && grant.sessionId === session.id) return;
    this.calls.get(guildId)?.end();
    const call = new LocalCall({ guildId, channelId, botId: bot.id, sessionId: session.id }, server.udp, present);
    this.calls.set(guildId, call);
    session.dispatch("VOICE_SERVER_UPDATE", { guild_id: guildId, token: call.token, endpoint: server.endpoint });
  }

  /**
   * Has a user join, change or leave a voice channel. For the bot, this acts as a moderator who moves or disconnects
   * it.
   */
  move(guild: LocalGuild, userId: string, channel: GuildChannel | undefined): void {
    if (channel && !isVoice(channel.type))
      throw new Error(`${channel.name} is no voice channel. Make one with guild.addChannel("lounge", { type: 2 }).`);
    const from = guild.voiceStates.get(userId)?.channel_id;
    if (from === channel?.id) return;
    const call = this.calls.get(guild.id);
    if (userId === this.#world.bot.id) {
      call?.end();
      this.calls.delete(guild.id);
    }
    guild.setVoiceState(userId, channel?.id ?? null);
    this.#sources.delete(userId);
    if (from === call?.grant.channelId) call?.left(userId);
    call?.admit();
  }

  /** Takes the bot out of the voice channels that it joined through this gateway session, which has ended. */
  sessionEnded(sessionId: string): void {
    for (const { grant } of this.calls.values())
      if (grant.sessionId === sessionId)
        this.move(this.#world.guilds.get(grant.guildId) as LocalGuild, grant.botId, undefined);
  }

  guildOf(userId: string): LocalGuild | undefined {
    return [...this.#world.guilds.values()].find(({ voiceStates }) => voiceStates.has(userId));
  }

  /**
   * Has a user speak 48 kHz stereo samples in real time. The bot receives them while it is in the user's channel and
   * has not deafened itself.
   */
  async speak(
    userId: string,
    samples: Int16Array,
    network: Network = (datagram, _, send) => send(datagram),
  ): Promise<void> {
    const guild = this.guildOf(userId);
    if (!guild)
      throw new Error(`${this.#world.users.get(userId)?.username} is in no voice channel. Call joinVoice first.`);
    const { createEncoder } = await loadOpus();
    const encoder = await createEncoder({ sampleRate: 48_000, channels: 2, bitrate: 64_000, complexity: 3 });
    await this.calls.get(guild.id)?.secured();
    const source = this.#sources.get(userId) ?? {
      ssrc: randomInt(2 ** 31),
      sequence: randomInt(2 ** 16),
      epoch: randomInt(2 ** 32),
    };
    this.#sources.set(userId, source);

    const frames = Math.ceil(samples.length / FRAME_VALUES);
    const start = Math.round(performance.now());
    for (let index = 0; index < frames + CLOSING_FRAMES && !this.#isClosed; index++, source.sequence++) {
      const frame = new Int16Array(FRAME_VALUES);
      frame.set(samples.subarray(index * FRAME_VALUES, (index + 1) * FRAME_VALUES));
      const opus = Buffer.from(index < frames ? encoder.encode(frame) : OPUS_SILENCE);
      const time = start + index * FRAME_MS;
      const call = this.calls.get(guild.id);
      const isDeaf = guild.voiceStates.get(this.#world.bot.id)?.self_deaf;
      const isHeard = !isDeaf && call?.grant.channelId === guild.voiceStates.get(userId)?.channel_id;
      const datagram = isHeard ? call?.packet(userId, source, source.epoch + time * 48, opus) : undefined;
      if (datagram) network(datagram, index, (sent) => call?.transmit(sent));
      await sleep(Math.max(0, time + FRAME_MS - performance.now()));
    }
    encoder.free();
  }

  /**
   * Returns the list of Opus frames that the bot has played in a guild. It is the list itself and not a copy, so new
   * frames appear in it, and the caller removes the frames that it consumes.
   */
  playedIn(guildId: string): Buffer[] {
    if (!this.#played.has(guildId)) this.#played.set(guildId, []);
    return this.#played.get(guildId) as Buffer[];
  }

  #listen(call: LocalCall, datagram: Buffer): void {
    const { guildId, botId } = call.grant;
    const { self_mute, mute } = this.#world.guilds.get(guildId)?.voiceStates.get(botId) ?? { mute: true };
    const frame = self_mute || mute ? undefined : call.frameIn(datagram);
    if (frame && this.playedIn(guildId).push(frame) > MAX_PLAYED_FRAMES) this.playedIn(guildId).shift();
  }

  close(): void {
    this.#isClosed = true;
    for (const call of this.calls.values()) call.end();
    this.calls.clear();
    this.#server?.then(
      (server) => server.close(),
      () => {},
    );
    this.#server = undefined;
  }
}
