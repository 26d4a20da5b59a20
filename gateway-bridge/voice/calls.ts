import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { VoiceConnection } from "@discordjs/voice";
import type { BridgeFeature, BridgeParts } from "../feature.ts";
import type { Dispatch } from "../gateway/shard.ts";
import { type CallEnding, type CallListener, type CallLocation, type GatewayLine, VoiceCall } from "./call.ts";
import type { Packages } from "./packages.ts";
import type { PacketListener } from "./packets.ts";

/** A recording or a player, as its call sees it. Only a recording has `ears`, which receive the voice packets. */
export type Attendee = Partial<CallListener> & { ears?: PacketListener };

/** One recording's or one player's share in a voice connection, which stays open while anything has a share in it. */
export interface CallSeat {
  /** The gateway session with which the bot is in the channel. */
  readonly session: string | undefined;
  /**
   * Joins the channel unless the bot is there already, and passes the connection's events to `attendee`. When the call
   * cannot go on or `signal` aborts, it calls `leave`, and resolves with the reason.
   */
  run(voice: Packages["voice"], attendee: Attendee, isRejoin: boolean, signal: AbortSignal): Promise<CallEnding>;
  /** Gives up this share in the voice connection. The bot leaves the channel when the last share is given up. */
  leave(): Promise<void>;
}

/**
 * Keeps the bot's voice connections. A bot can have only one in a guild, so a recording and a player of the same
 * channel each get a share (a seat) in the same connection.
 */
export class Calls implements BridgeFeature {
  readonly #parts: BridgeParts;
  readonly #group = randomUUID();
  readonly #calls = new Set<SharedCall>();

  constructor(parts: BridgeParts) {
    this.#parts = parts;
  }

  /**
   * Returns a share in the channel's voice connection. The bot does not join until the share's `run` is called.
   * `session` is the gateway session saved before a restart, by which the call notices if the bot was removed
   * meanwhile.
   */
  seat(where: CallLocation, session: string | undefined): CallSeat {
    const { gateway, botId } = this.#parts;
    const { guildId, channelId } = where;
    const line: GatewayLine = {
      group: this.#group,
      botId,
      session: () => gateway.shardOf(guildId)?.session?.sessionId,
      send: (payload) => gateway.send(guildId, payload),
    };
    const shared =
      [...this.#calls].find((one) => one.where.channelId === channelId && !one.isOver) ??
      new SharedCall(line, where, session, this.#calls);
    return shared.seat();
  }

  hear({ type, data, session }: Dispatch): void {
    if (type !== "VOICE_STATE_UPDATE" && type !== "VOICE_SERVER_UPDATE") return;
    for (const { where, call } of this.#calls)
      if (where.guildId === (data as { guild_id?: string }).guild_id) call.hear(type, data, session);
  }
}

/** One channel's voice connection, and the recording and the player that share it. It passes its events on to both. */
class SharedCall {
  readonly where: CallLocation;
  readonly call: VoiceCall;
  readonly #all: Set<SharedCall>;
  readonly #seats = new Map<CallSeat, Attendee | undefined>();
  readonly #over = new AbortController();
  #running: Promise<CallEnding> | undefined;
  #connection: VoiceConnection | undefined;
  #isUp = false;

  constructor(line: GatewayLine, where: CallLocation, session: string | undefined, all: Set<SharedCall>) {
    this.where = where;
    this.#all = all.add(this);
    this.call = new VoiceCall(line, where, session, () => ({
      selfDeaf: this.#attendees.every(({ ears }) => !ears),
      selfMute: this.#attendees.every(({ ears }) => ears),
    }));
  }

  get isOver(): boolean {
    return this.#over.signal.aborted;
  }

  get #attendees(): Attendee[] {
    return [...this.#seats.values()].filter((attendee) => attendee !== undefined);
  }

  seat(): CallSeat {
    const [{ call }, seats] = [this, this.#seats];
    const seat: CallSeat = {
      get session() {
        return seats.has(seat) ? call.session : undefined;
      },
      run: async (voice, attendee, isRejoin, signal) => {
        seats.set(seat, attendee);
        call.tellFlags();
        if (this.#connection) attendee.ready?.(this.#connection);
        if (this.#isUp) attendee.up?.();
        this.#running ??= this.#run(voice, isRejoin);
        const given = (signal.aborted ? Promise.resolve() : once(signal, "abort")).then(() => undefined);
        const ending = await Promise.race([this.#running, given]);
        await seat.leave();
        return ending ?? { reason: "connection-lost" };
      },
      leave: async () => {
        if (!seats.delete(seat)) return;
        if (seats.size > 0) return call.tellFlags();
        this.#over.abort();
        if (!this.#running && call.session) call.leave();
        await this.#running;
        this.#all.delete(this);
      },
    };
    seats.set(seat, undefined);
    return seat;
  }

  async #run(voice: Packages["voice"], isRejoin: boolean): Promise<CallEnding> {
    const others = [...this.#all].filter((one) => one.#running && one.where.guildId === this.where.guildId);
    const ears = (): PacketListener | undefined => this.#attendees.find((one) => one.ears)?.ears;
    const listener: CallListener & PacketListener = {
      wants: (userId) => ears()?.wants(userId) ?? false,
      packet: (userId, packet) => ears()?.packet(userId, packet),
      damaged: () => ears()?.damaged(),
      ready: (connection) => {
        this.#connection = connection;
        for (const attendee of this.#attendees) attendee.ready?.(connection);
      },
      up: () => {
        this.#isUp = true;
        for (const attendee of this.#attendees) attendee.up?.();
      },
      down: (why, since) => {
        this.#isUp = false;
        for (const attendee of this.#attendees) attendee.down?.(why, since);
      },
    };
    try {
      // If the bot has a call in another channel of the guild, this call fails. If that call is ending, this call waits
      // until it has left its channel.
      if (others.some(({ isOver }) => !isOver)) return { reason: "connection-lost" };
      await Promise.all(others.map((other) => other.#running));
      return await this.call.run(voice, listener, isRejoin, this.#over.signal);
    } finally {
      this.#over.abort();
    }
  }
}
