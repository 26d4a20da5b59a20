import { setTimeout as sleep } from "node:timers/promises";
import type { DiscordGatewayAdapterLibraryMethods, Networking, VoiceConnection } from "@discordjs/voice";
import {
  GatewayOpcodes,
  type GatewaySendPayload,
  type GatewayVoiceServerUpdateDispatchData,
  type GatewayVoiceStateUpdateDispatchData,
} from "discord-api-types/v10";
import { backoff } from "../backoff.ts";
import { reasonOf } from "../fatal.ts";
import type { Packages } from "./packages.ts";
import { hearPackets, type PacketListener } from "./packets.ts";

const JOIN_MS = 10_000;
/**
 * How long after a voice connection last worked the bridge keeps trying to restore it, before it leaves the channel.
 */
const REJOIN_MS = 60_000;
/**
 * The minimum wait before rejoining. The voice socket can close before the gateway reports that a moderator has removed
 * the bot, and the bot must not rejoin then.
 */
const VERDICT_MS = 1000;
/**
 * The voice socket's close codes after which the bot counts as removed and does not rejoin, unless the gateway then
 * shows that its session or the voice server has changed.
 */
const DISMISSALS = [4014, 4022];
const RATE_LIMITED = 4021;

/** The part of the gateway that one guild's call needs. */
export interface GatewayLine {
  /** The voice library's connection group, which keeps the connections of two bridges in one process apart. */
  group: string;
  botId(): string;
  /** Returns the id of the gateway session that serves the guild, or `undefined` while none is connected. */
  session(): string | undefined;
  /** Sends a payload. While the gateway is down, only the latest payload is kept for it. */
  send(payload: GatewaySendPayload): void;
}

export interface CallLocation {
  guildId: string;
  channelId: string;
}

export interface CallEnding {
  reason: "disconnected" | "connection-lost";
  /** The channel that a moderator has moved the bot to. */
  movedTo?: string | undefined;
}

export interface CallListener {
  /** Called with the connection once the bot can send audio, and with `undefined` when it cannot. */
  ready(connection: VoiceConnection | undefined): void;
  /** Called when the bot can hear the channel. */
  up(): void;
  /** Called when the bot cannot hear. `since` is when the connection last worked, by `performance.now()`. */
  down(why: string, since: number): void;
}

/** Why a connection is over. */
interface ConnectionEnding {
  why: string;
  code?: number;
}

/**
 * Keeps the bot in one voice channel. Each attempt makes a new connection, because the voice library's own rejoining
 * has no back-off.
 */
export class VoiceCall {
  /** The gateway session with which the bot is in the channel. */
  session: string | undefined;
  readonly #line: GatewayLine;
  readonly #where: CallLocation;
  readonly #flags: () => { selfDeaf: boolean; selfMute: boolean };
  /** The bot's `selfDeaf` and `selfMute` as they were last sent to Discord, in JSON. */
  #toldFlags = "";
  #movedTo: string | undefined;
  #attempt:
    | { library: DiscordGatewayAdapterLibraryMethods; end(ending: ConnectionEnding): void; update(): void }
    | undefined;
  #wasRemoved = false;
  #isDeaf = false;
  #serverUpdates = 0;
  #heardAt = 0;
  /**
   * When the voice connection last became or stopped being ready, or when a rejoin after a restart began. `REJOIN_MS`
   * counts from this time. It is `undefined` until the first join succeeds.
   */
  #upAt: number | undefined;

  /** `session` is the session saved before a restart. With it, the call notices if the bot was removed meanwhile. */
  constructor(
    line: GatewayLine,
    { guildId, channelId }: CallLocation,
    session: string | undefined,
    flags: () => { selfDeaf: boolean; selfMute: boolean },
  ) {
    this.#line = line;
    this.#where = { guildId, channelId };
    this.#flags = flags;
    this.session = session;
  }

  /**
   * Joins the channel, and rejoins after failures. When the call cannot go on or `signal` aborts, it leaves the channel
   * and resolves. A first join is tried only once.
   */
  async run(
    voice: Packages["voice"],
    listener: CallListener & PacketListener,
    isRejoin: boolean,
    signal: AbortSignal,
  ): Promise<CallEnding> {
    const until = async (ms: number, isOver: () => unknown = () => false): Promise<void> => {
      for (const end = Date.now() + ms; Date.now() < end && !isOver() && !this.#wasRemoved && !signal.aborted; )
        await sleep(25);
    };
    if (isRejoin) this.#upAt = Date.now();
    for (let failures = 1; ; failures++) {
      const started = Date.now();
      await until(JOIN_MS, () => this.#line.session());
      if (signal.aborted || this.#wasRemoved) break;
      const [session, serverUpdates] = [this.#line.session(), this.#serverUpdates];
      const { why, code = 0 } = session ? await this.#connect(voice, listener, signal) : { why: "the gateway is down" };
      if (signal.aborted || this.#wasRemoved) break;
      listener.down(why, this.#heardAt);
      if (this.#upAt === undefined || Date.now() - this.#upAt > REJOIN_MS || code === RATE_LIMITED) break;
      if (this.#upAt - started > JOIN_MS) failures = 1;
      if (DISMISSALS.includes(code)) {
        const isExplained = (): boolean =>
          (this.#line.session() ?? session) !== session || this.#serverUpdates > serverUpdates + 1;
        await until(REJOIN_MS, () => this.#line.session());
        await until(JOIN_MS, isExplained);
        this.#wasRemoved ||= !isExplained();
      }
      await until(VERDICT_MS + backoff(failures, 100, 10_000));
    }
    this.leave();
    return this.#wasRemoved ? { reason: "disconnected", movedTo: this.#movedTo } : { reason: "connection-lost" };
  }

  hear(type: string, data: object, session: string): void {
    const attempt = this.#attempt;
    if (type === "VOICE_SERVER_UPDATE") {
      this.#serverUpdates++;
      return attempt?.library.onVoiceServerUpdate(data as GatewayVoiceServerUpdateDispatchData);
    }
    const state = data as GatewayVoiceStateUpdateDispatchData;
    if (state.user_id !== this.#line.botId()) return;
    if (state.channel_id === this.#where.channelId) {
      if (attempt) this.session ??= session;
      this.#isDeaf = state.deaf;
      attempt?.library.onVoiceStateUpdate(state);
      attempt?.update();
    } else if (this.session) {
      // The bot also drops out when the gateway session that it joined with is replaced. That is not a removal.
      this.#wasRemoved = session === this.session;
      this.#movedTo = state.channel_id ?? undefined;
      attempt?.end({ why: "the bot is no longer in the channel" });
    }
  }

  /** Sends Discord the bot's `selfDeaf` and `selfMute`, if they have changed. Does nothing between connections. */
  tellFlags(): void {
    const { selfDeaf: self_deaf, selfMute: self_mute } = this.#flags();
    if (!this.#attempt || this.#wasRemoved || this.#toldFlags === JSON.stringify(this.#flags())) return;
    this.#toldFlags = JSON.stringify(this.#flags());
    const d = { guild_id: this.#where.guildId, channel_id: this.#where.channelId, self_deaf, self_mute };
    this.#line.send({ op: GatewayOpcodes.VoiceStateUpdate, d });
  }

  leave(): void {
    this.session = undefined;
    const d = { guild_id: this.#where.guildId, channel_id: null, self_deaf: false, self_mute: true };
    this.#line.send({ op: GatewayOpcodes.VoiceStateUpdate, d });
  }

  async #connect(
    voice: Packages["voice"],
    listener: CallListener & PacketListener,
    signal: AbortSignal,
  ): Promise<ConnectionEnding> {
    const { joinVoiceChannel, VoiceConnectionStatus: Status } = voice;
    const { promise: over, resolve: end } = Promise.withResolvers<ConnectionEnding>();
    let [isReady, isUp, payloads] = [false, false, 0];
    const timeout = setTimeout(
      () => isReady || end({ why: `Discord did not let the bot in within ${JOIN_MS / 1000} s` }),
      JOIN_MS,
    );
    const update = (): void => {
      if (isUp === (isReady && !this.#isDeaf)) return;
      isUp = !isUp;
      if (isUp) listener.up();
      else listener.down(isReady ? "a moderator has deafened the bot" : "the voice socket has closed", this.#heardAt);
    };

    // The bot leaves first, because Discord sends no voice server to a bot that seems to be in the channel already.
    this.leave();
    this.#toldFlags = JSON.stringify(this.#flags());
    const connection = joinVoiceChannel({
      ...{ ...this.#where, group: this.#line.group, ...this.#flags() },
      adapterCreator: (library) => {
        this.#attempt = { library, end, update };
        const sendPayload = (payload: GatewaySendPayload): boolean => {
          if (payloads++ === 0) this.#line.send(payload);
          return true;
        };
        return { sendPayload, destroy() {} };
      },
    });
    hearPackets(connection.receiver, listener, {
      heard: (at) => {
        this.#heardAt = at;
      },
      garbled: (since) => {
        this.#heardAt = since;
        end({ why: "no packet can be decrypted" });
      },
    });
    connection.on("error", (error) => isReady || end({ why: error.message }));
    connection.on("stateChange", (old, next) => {
      if ("networking" in next && (!("networking" in old) || old.networking !== next.networking))
        this.#watch(next.networking, end);
      if (next.status === Status.Disconnected) end({ why: "the voice server went away" });
      if (isReady === (next.status === Status.Ready)) return;
      isReady = !isReady;
      this.#upAt = Date.now();
      timeout.refresh();
      listener.ready(isReady ? connection : undefined);
      update();
    });

    const abort = (): void => end({ why: "" });
    signal.addEventListener("abort", abort);
    const ending = await over;
    signal.removeEventListener("abort", abort);
    if (isReady) this.#upAt = Date.now();
    this.#attempt = undefined;
    listener.ready(undefined);
    connection.removeAllListeners("stateChange").destroy(false);
    clearTimeout(timeout);
    return ending;
  }

  /**
   * Ends the attempt if the voice socket closes, or if the library throws while it handles a message of the voice
   * server. Uncaught, such an error would end the process, as it does when DAVE (Discord's end-to-end encryption)
   * rejects a proposal.
   */
  #watch(networking: Networking, end: (ending: ConnectionEnding) => void): void {
    const guarded = new WeakSet<object>();
    const guard = (state: object): void => {
      const { ws } = state as { ws?: { onMessage(event: unknown): void } };
      if (!ws || guarded.has(ws)) return;
      guarded.add(ws);
      const onMessage = ws.onMessage.bind(ws);
      ws.onMessage = (event) => {
        this.#heardAt = performance.now();
        try {
          onMessage(event);
        } catch (error) {
          end({ why: reasonOf(error) });
        }
      };
    };
    guard(networking.state);
    networking.on("stateChange", (_, state) => guard(state));
    networking.prependOnceListener("close", (code) => end({ why: `the voice server closed with ${code}`, code }));
  }
}
