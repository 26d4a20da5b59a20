import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { DiscordGatewayAdapterLibraryMethods } from "@discordjs/voice";
import {
  GatewayOpcodes,
  type GatewaySendPayload,
  type GatewayVoiceServerUpdateDispatchData,
  type GatewayVoiceStateUpdateDispatchData,
} from "discord-api-types/v10";
import { backoff } from "../backoff.ts";
import type { Packages } from "./packages.ts";
import { hearPackets, type PacketListener } from "./packets.ts";

const JOIN_MS = 10_000;
/** For how long a connection that was lost is tried again. */
const REJOIN_MS = 60_000;
/** The voice socket can close before the gateway says that a moderator has removed the bot. It must not walk back in. */
const VERDICT_MS = 1000;

/** The gateway, as far as one guild's call needs it. */
export interface Line {
  botId(): string;
  /** The session that serves the guild, while it is connected. */
  session(): string | undefined;
  send(payload: GatewaySendPayload): void;
}

export interface CallListener extends PacketListener {
  up(): void;
  down(why: string): void;
}

/** Keeps the bot in one voice channel. Each connection is a fresh one: the library's own rejoining has no back-off. */
export class Call {
  readonly #voice: Packages["voice"];
  readonly #line: Line;
  readonly #where: { guildId: string; channelId: string };
  readonly #listener: CallListener;
  #attempt: { session: string; library: DiscordGatewayAdapterLibraryMethods; end(why: string): void } | undefined;
  #isInChannel = false;
  #wasRemoved = false;
  /** When it was last connected. */
  #upAt: number | undefined;

  constructor(
    voice: Packages["voice"],
    line: Line,
    where: { guildId: string; channelId: string },
    listener: CallListener,
  ) {
    this.#voice = voice;
    this.#line = line;
    this.#where = where;
    this.#listener = listener;
  }

  /** Resolves, having left the channel, when it cannot go on or `signal` aborts. A first join is tried once. */
  async run(isRejoin: boolean, signal: AbortSignal): Promise<"disconnected" | "connection-lost"> {
    const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal }).catch(() => {});
    if (isRejoin) this.#upAt = Date.now();
    for (let failures = 1; !signal.aborted; failures++) {
      const started = Date.now();
      while (!this.#line.session() && Date.now() - started < JOIN_MS && !signal.aborted) await pause(50);
      const why = await this.#connect(signal);
      if (signal.aborted || this.#wasRemoved) break;
      this.#listener.down(why);
      if (this.#upAt === undefined || Date.now() - this.#upAt > REJOIN_MS) break;
      if (this.#upAt - started > JOIN_MS) failures = 1;
      await pause(VERDICT_MS + backoff(failures, 100, 10_000));
      if (this.#wasRemoved) break;
    }
    this.#leave();
    return this.#wasRemoved ? "disconnected" : "connection-lost";
  }

  hear(type: string, data: object): void {
    const attempt = this.#attempt;
    if (type === "VOICE_SERVER_UPDATE")
      attempt?.library.onVoiceServerUpdate(data as GatewayVoiceServerUpdateDispatchData);
    const state = data as GatewayVoiceStateUpdateDispatchData;
    if (!attempt || type !== "VOICE_STATE_UPDATE" || state.user_id !== this.#line.botId()) return;
    if (state.channel_id === this.#where.channelId) {
      this.#isInChannel = true;
      attempt.library.onVoiceStateUpdate(state);
    } else if (this.#isInChannel) {
      // The bot also drops out when the gateway session that it joined with is replaced.
      this.#wasRemoved = (this.#line.session() ?? attempt.session) === attempt.session;
      attempt.end("the bot is no longer in the channel");
    }
  }

  /** Resolves with the reason when the connection is over. */
  async #connect(signal: AbortSignal): Promise<string> {
    const session = this.#line.session();
    if (!session || signal.aborted) return "the gateway is down";
    const { joinVoiceChannel, VoiceConnectionStatus: Status } = this.#voice;
    const { promise: over, resolve: end } = Promise.withResolvers<string>();
    // Discord names no voice server to a bot that it takes to be in the channel already.
    if (this.#upAt !== undefined) this.#leave();
    let payloads = 0;
    const connection = joinVoiceChannel({
      ...this.#where,
      group: randomUUID(),
      selfDeaf: false,
      selfMute: true,
      adapterCreator: (library) => {
        this.#attempt = { session, library, end };
        const sendPayload = (payload: GatewaySendPayload): boolean => {
          if (payloads++ === 0) this.#line.send(payload);
          return true;
        };
        return { sendPayload, destroy() {} };
      },
    });
    hearPackets(connection.receiver, this.#listener);

    let isUp = false;
    const timeout = setTimeout(() => isUp || end(`Discord did not let the bot in within ${JOIN_MS / 1000} s`), JOIN_MS);
    connection.on("error", (error) => isUp || end(error.message));
    connection.on("stateChange", (old, next) => {
      if (next.status === Status.Connecting && (!("networking" in old) || old.networking !== next.networking))
        next.networking.prependOnceListener("close", (code) => end(`the voice server closed with ${code}`));
      if (next.status === Status.Disconnected) end("the voice server went away");
      if (isUp === (next.status === Status.Ready)) return;
      isUp = !isUp;
      this.#upAt = Date.now();
      if (isUp) return this.#listener.up();
      timeout.refresh();
      if (next.status === Status.Connecting) this.#listener.down("the voice socket is reconnecting");
    });
    const abort = (): void => end("");
    signal.addEventListener("abort", abort);
    const why = await over;
    signal.removeEventListener("abort", abort);
    connection.destroy(false);
    clearTimeout(timeout);
    return why;
  }

  #leave(): void {
    this.#isInChannel = false;
    const d = { guild_id: this.#where.guildId, channel_id: null, self_deaf: false, self_mute: true };
    this.#line.send({ op: GatewayOpcodes.VoiceStateUpdate, d });
  }
}
