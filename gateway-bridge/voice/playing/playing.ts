import { setTimeout as sleep } from "node:timers/promises";
import type { AudioPlayer, PlayerSubscription, VoiceConnection } from "@discordjs/voice";
import { type CallOutcome, PLAYING_EVENT, type PlayingNews, type PlayingOrder } from "../../../src/protocol/index.ts";
import { reasonOf } from "../../fatal.ts";
import type { BridgeParts } from "../../feature.ts";
import type { CallSeat, Calls } from "../calls.ts";
import { loadPackages, MISSING_PACKAGES, type Packages } from "../packages.ts";
import { type Fetch, TrackSound } from "./sound.ts";

/**
 * The prefixes of the journal's keys. An order is stored apart from its progress, because the progress is written every
 * few seconds, and the order can hold a large clip.
 */
export const PLAYING_KEYS = { order: "playing order 1:", progress: "playing progress 1:" };
const SAVE_MS = 2000;
/**
 * After a restart of the bridge, the bot rejoins only if it was in the channel within this time. Otherwise the queue
 * ends, since the people in the channel would not expect the bot back.
 */
const MAX_AWAY_MS = 300_000;
/**
 * How long playing waits, once the voice connection is ready, for the end-to-end encryption keys. Audio that is sent
 * without them is not heard. After this time playing starts anyway, since a bot that is alone in a channel may never
 * get the keys.
 */
const KEYS_MS = 1500;

/** How far an order has got. It is saved in the same transaction as the bulletins, and is a stored format. */
export interface PlayingProgress {
  guildId: string;
  /** The id of the order. */
  id: string;
  /** The channel that the bot is in. It differs from the order's channel if a moderator has moved the bot. */
  channelId: string;
  /** The ids of the last few tracks that have ended. The order may still list them, and they must not play again. */
  ended: string[];
  /** The track that has started, and how many milliseconds of it have been played. */
  started?: { id: string; position: number } | undefined;
  /** When the bot was last in the channel, in Unix milliseconds. */
  at?: number;
  session?: string | undefined;
  isAlone?: boolean;
  /** The scope has been told that the bot has left, and has yet to withdraw its order. */
  isOver?: boolean;
}

/**
 * The bridge's side of one guild's queue. It stays in the channel, and plays the first of the order's tracks that has
 * not ended.
 */
export class Playing {
  readonly progress: PlayingProgress;
  #order: PlayingOrder;
  readonly #parts: BridgeParts;
  readonly #calls: Calls;
  readonly #fetch: Fetch;
  readonly #over = new AbortController();
  #seat: CallSeat;
  /**
   * The voice packages and the audio player. They are set once the bot has joined the channel, until it leaves or is
   * moved.
   */
  #tools: { packages: Packages; player: AudioPlayer } | undefined;
  #subscription: PlayerSubscription | undefined;
  #sound: TrackSound | undefined;

  constructor(parts: BridgeParts, calls: Calls, fetch: Fetch, order: PlayingOrder, progress: PlayingProgress) {
    this.#parts = parts;
    this.#calls = calls;
    this.#fetch = fetch;
    this.#order = order;
    this.progress = progress;
    this.#seat = calls.seat(progress, progress.session);
  }

  get isActive(): boolean {
    return !this.#over.signal.aborted && !this.progress.isOver;
  }

  update(order: PlayingOrder): void {
    const key = PLAYING_KEYS.order + order.id;
    if (JSON.stringify(order) === JSON.stringify(this.#parts.services.journal.get(key))) return;
    this.#order = order;
    this.#parts.services.journal.set(key, order);
    this.#tell();
    this.#follow();
  }

  end(): void {
    this.#over.abort();
  }

  /** Tells the scope when the last person has left the channel, and when one has come back. */
  countCompany(): void {
    const { guildId, channelId, isAlone: wasAlone = false } = this.progress;
    const present = this.#tools && this.isActive ? this.#parts.voiceStates.answer({ guildId, channelId }) : undefined;
    const isAlone = present?.every(({ userId, member }) => member?.user.bot || userId === this.#parts.botId());
    if (isAlone === undefined || isAlone === wasAlone) return;
    this.progress.isAlone = isAlone;
    this.#tell({ is: "company", isAlone });
  }

  async run(hasRoom: boolean): Promise<void> {
    const { progress } = this;
    const reason = this.isActive ? await this.#attend(hasRoom) : undefined;
    await this.#seat.leave();
    if (!reason || !this.isActive) return this.#tell();
    progress.isOver = true;
    this.#tell({ is: "left", reason });
  }

  async #attend(hasRoom: boolean): Promise<CallOutcome> {
    const { progress } = this;
    if (!hasRoom) return "bridge-full";
    if (Date.now() - (progress.at ?? Date.now()) > MAX_AWAY_MS) return "bridge-lost";
    const packages = await loadPackages().catch((error: unknown) => {
      this.#log("error", "missing-packages", `Playing needs ${MISSING_PACKAGES} (${reasonOf(error)}).`);
    });
    if (!packages) return "missing-packages";
    const player = packages.voice.createAudioPlayer({ behaviors: { maxMissedFrames: Number.POSITIVE_INFINITY } });
    player.on("stateChange", (_, { status }) => queueMicrotask(() => this.#changed(status)));
    const attendee = {
      ready: (connection?: VoiceConnection) => void (connection && this.#connect(connection, { packages, player })),
      down: (why: string) => this.#log("warn", "voice-down", `The voice connection is down: ${why}.`),
    };
    const timer = setInterval(() => this.#tell(), SAVE_MS);
    try {
      for (let isRejoin = progress.at !== undefined; ; isRejoin = false) {
        const { reason, movedTo } = await this.#seat.run(packages.voice, attendee, isRejoin, this.#over.signal);
        if (!movedTo || !this.isActive) return progress.at === undefined ? "cannot-join" : reason;
        this.#tools = progress.at = undefined;
        progress.channelId = movedTo;
        this.#seat = this.#calls.seat(progress, undefined);
        this.#tell({ is: "moved", channelId: movedTo });
      }
    } finally {
      clearInterval(timer);
      this.#tell();
      this.#tools = undefined;
      this.#sound?.close();
      this.#subscription?.unsubscribe();
      player.stop(true);
    }
  }

  async #connect(connection: VoiceConnection, tools: { packages: Packages; player: AudioPlayer }): Promise<void> {
    const hasKeys = (): boolean => {
      const { dave } = Object(Object(connection.state).networking?.state);
      return !dave || dave.protocolVersion === 0 || dave.session?.ready;
    };
    for (const until = Date.now() + KEYS_MS; !hasKeys() && Date.now() < until; ) await sleep(10);
    if (!this.isActive || connection.state.status !== tools.packages.voice.VoiceConnectionStatus.Ready) return;
    this.#tools = tools;
    this.#subscription = connection.subscribe(tools.player);
    this.#tell();
    this.countCompany();
    this.#follow();
  }

  /**
   * Starts, changes, pauses or resumes the track, so that the player matches the order. Does nothing until the bot has
   * joined the channel.
   */
  #follow(): void {
    if (!this.#tools) return;
    const { packages, player } = this.#tools;
    const { tracks, volume, isPaused } = this.#order;
    const { ended, started } = this.progress;
    const [old, track] = [this.#sound, tracks.find(({ id }) => !ended.includes(id))];
    if (old && (old.track.id !== track?.id || old.volume !== volume)) {
      old.close();
      this.#sound = undefined;
      player.stop(true);
    }
    if (track && !this.#sound && !isPaused) {
      const from = started?.id === track.id ? started.position : 0;
      this.#sound = new TrackSound(track, volume, from, packages, this.#fetch);
      player.play(this.#sound.resource);
    }
    if (isPaused) player.pause();
    else player.unpause();
  }

  #changed(status: string): void {
    const [sound, { progress }] = [this.#sound, this];
    if (!sound || status !== this.#tools?.player.state.status) return;
    const { id } = sound.track;
    const hasSound = sound.resource.playStream.readableLength > 0 || sound.resource.playbackDuration > 0;
    if (status === "playing" && hasSound && progress.started?.id !== id) {
      progress.started = { id, position: 0 };
      this.#tell({ is: "started", track: id });
    }
    if (status === "idle") {
      const { failure } = sound;
      if (failure) this.#log("warn", "track-failed", `A track could not be played to its end: ${failure.message}.`);
      this.#sound = progress.started = undefined;
      progress.ended = [...progress.ended.slice(-3), id];
      this.#tell({ is: "ended", track: id, reason: failure?.reason ?? "finished" });
    }
    this.#follow();
  }

  /**
   * Saves the progress in the journal. With `news`, it also journals a bulletin for the scope, in the same transaction.
   */
  #tell(news?: PlayingNews): void {
    const [sound, { progress }] = [this.#sound, this];
    const { services, outboxes } = this.#parts;
    const { id, guildId, started } = progress;
    if (started && started.id === sound?.track.id) started.position = sound.position;
    if (this.#tools) progress.at = Date.now();
    progress.session = this.#seat.session;
    services.act(() => {
      const envelope = { key: id, type: PLAYING_EVENT, data: { ...news, id }, epoch: "" };
      if (news) outboxes.playing.put(`guild:${guildId}`, envelope);
      services.journal.set(PLAYING_KEYS.progress + id, progress);
    });
  }

  #log(level: "warn" | "error", event: string, message: string): void {
    const { guildId, channelId } = this.progress;
    this.#parts.services.log(level, event, message, { guildId, channelId });
  }
}
