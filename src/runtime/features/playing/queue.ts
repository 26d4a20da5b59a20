import type { PlayingBulletin, PlayingOrder } from "../../../protocol/index.ts";
import { PlayerError } from "../../../voice/errors.ts";
import type { Control, QueuedTrack, Track, TrackEndReason, Wish } from "../../../voice/playback.ts";
import { now } from "../../platform/clock.ts";
import { earliest } from "../../scope/alarm.ts";
import type { Scope } from "../../scope/scope.ts";
import { TrackTable } from "./table.ts";

const MAX_TRACKS = 100;
/**
 * How long the bridge has to start or give up a track once that is first in the queue, including joining the channel.
 * Then the bot leaves.
 */
const ANSWER_MS = 45_000;
const PAUSED_MS = 30 * 60_000;
/**
 * If the bridge's deadline is noticed more than this long after it passed, the Worker was probably down, so that the
 * bridge could not answer. Then the bridge gets more time.
 */
const PUNCTUAL_MS = 5000;

/** One stay of the bot in a voice channel. The bot leaves when any of the deadlines here is reached. */
interface Stay {
  id: string;
  channelId: string;
  leaveAfterMs: number;
  /** The id of the track that has started. */
  started?: number | undefined;
  /** The deadline for the bridge to start or give up the first track. */
  answerBy?: number | undefined;
  emptyUntil?: number | undefined;
  pausedUntil?: number | undefined;
  aloneUntil?: number | undefined;
}

/** The setting "playing". This is a stored format. */
interface State {
  lastTrack: number;
  volume: number;
  stay?: Stay | undefined;
}

/**
 * Called without a reason when a track's sound begins, and with one when it ends or cannot be played. An end can come
 * without a start. Tracks that are dropped without a reason, or from behind the first when the bot leaves, get no end
 * call.
 */
export type Announce = (queued: QueuedTrack, reason?: TrackEndReason) => void;

/** A guild's queue of tracks, which changes with the calls of handlers, the bulletins of the bridge and the time. */
export class Queue {
  readonly table: TrackTable;
  readonly #scope: Scope;
  readonly #announce: Announce;

  constructor(scope: Scope, announce: Announce) {
    this.#scope = scope;
    this.#announce = announce;
    this.table = new TrackTable(scope.db);
  }

  get order(): PlayingOrder | undefined {
    const { stay, volume } = this.#state;
    if (!stay) return undefined;
    const tracks = this.table.front.map(({ track: { id, url }, clip }) => ({ id: String(id), url, clip }));
    return { id: stay.id, channelId: stay.channelId, tracks, volume, isPaused: stay.pausedUntil !== undefined };
  }

  /** Whether the first track has yet to start or to fail. It is false while the queue is paused. */
  get isStarting(): boolean {
    const { stay } = this.#state;
    return stay !== undefined && !stay.pausedUntil && !stay.emptyUntil && stay.started !== this.#first?.track.id;
  }

  get next(): number | undefined {
    const { stay } = this.#state;
    if (!stay) return undefined;
    return this.#isUnloaded ? now() : earliest(stay.answerBy, stay.emptyUntil, stay.pausedUntil, stay.aloneUntil);
  }

  /** Leaves any other channel if the queue is empty. Returns false if tracks keep the bot in another channel. */
  yieldVoice(channelId: string): boolean {
    if (this.#state.stay?.channelId === channelId) return true;
    if (!this.#first) this.leave();
    return this.#first === undefined;
  }

  add({ channelId, leaveAfterMs, clip, title, url, ...wish }: Wish): Track & { position: number } {
    if (!this.#scope.claimVoice(channelId)) throw new PlayerError("elsewhere");
    const { stay: old, lastTrack } = this.#state;
    const position = this.table.list(-1).length;
    if (position >= MAX_TRACKS) throw new PlayerError("queue-full");
    const track = { id: lastTrack + 1, title, url, userId: wish.origin.userId };
    const stay: Stay = old ? { ...old, emptyUntil: undefined } : { id: crypto.randomUUID(), channelId, leaveAfterMs };
    if (position === 0) stay.answerBy = now() + ANSWER_MS;
    this.table.add({ ...wish, track }, clip);
    this.#save({ lastTrack: track.id, stay }, position < 2);
    return { ...track, position };
  }

  control(control: Control): Track | undefined {
    const first = this.#first;
    if (control.op === "volume") this.#save({ volume: control.volume }, true);
    if (control.op === "stop") this.leave("stopped");
    if (control.op === "skip" && first) this.remove(first, "skipped");
    if (control.op === "pause" && first) {
      const awaitsStart = !control.isPaused && this.#state.stay?.started !== first.track.id;
      const answerBy = awaitsStart ? now() + ANSWER_MS : undefined;
      this.#change({ pausedUntil: control.isPaused ? now() + PAUSED_MS : undefined, answerBy }, true);
    }
    return first?.track;
  }

  /** Applies a bulletin from the bridge. A bulletin can come twice, or after a handler has moved the queue on. */
  take(bulletin: PlayingBulletin): void {
    const { stay } = this.#state;
    if (stay?.id !== bulletin.id) return;
    const first = this.#first;
    const isOfFirst = first && "track" in bulletin && bulletin.track === String(first.track.id);
    if (bulletin.is === "left") return this.leave(bulletin.reason);
    if (bulletin.is === "moved") this.#change({ channelId: bulletin.channelId }, true);
    if (bulletin.is === "company")
      this.#change(
        { aloneUntil: bulletin.isAlone ? (stay.aloneUntil ?? now() + stay.leaveAfterMs) : undefined },
        false,
      );
    if (bulletin.is === "ended" && isOfFirst) this.remove(first, bulletin.reason);
    if (bulletin.is === "started" && isOfFirst && stay.started !== first.track.id) {
      this.#change({ started: first.track.id, answerBy: undefined }, false);
      this.#announce(first);
    }
  }

  wake(time: number): void {
    while (this.#first && this.#isUnloaded) this.remove(this.#first, "unloaded");
    const { answerBy, emptyUntil, pausedUntil, aloneUntil } = this.#state.stay ?? {};
    const isDue = (at: number | undefined): boolean => at !== undefined && at <= time;
    if (isDue(aloneUntil)) this.leave("alone");
    else if (isDue(emptyUntil) || isDue(pausedUntil)) this.leave("idle");
    else if (isDue(answerBy && answerBy + PUNCTUAL_MS)) this.#change({ answerBy: time + ANSWER_MS }, false);
    else if (isDue(answerBy)) this.leave("no-bridge");
  }

  /** Removes a track, and calls `onEnd` for it if there is a reason. */
  remove(queued: QueuedTrack, reason?: TrackEndReason): void {
    const isFirst = queued.track.id === this.#first?.track.id;
    this.table.remove(queued.track.id);
    const emptyUntil = this.#first ? undefined : now() + (this.#state.stay?.leaveAfterMs ?? 0);
    const answerBy = this.#first ? now() + ANSWER_MS : undefined;
    this.#change(isFirst ? { emptyUntil, answerBy, pausedUntil: undefined } : {}, true);
    if (reason) this.#announce(queued, reason);
  }

  leave(reason?: TrackEndReason): void {
    const first = this.#first;
    if (!this.#state.stay) return;
    this.table.remove();
    this.#save({ stay: undefined }, true);
    if (first && reason) this.#announce(first, reason);
  }

  get #state(): State {
    return this.#scope.db.get("playing") ?? { lastTrack: 0, volume: 1 };
  }

  get #first(): QueuedTrack | undefined {
    return this.table.front[0];
  }

  /**
   * Whether the first track's extension has been unloaded or disabled. Such a track is removed, since nobody could stop
   * it.
   */
  get #isUnloaded(): boolean {
    return this.#first !== undefined && !this.#scope.registry.players.has(this.#first.player);
  }

  #change(changes: Partial<Stay>, changesOrder: boolean): void {
    const { stay } = this.#state;
    if (stay) this.#save({ stay: { ...stay, ...changes } }, changesOrder);
  }

  #save(changes: Partial<State>, changesOrder: boolean): void {
    this.#scope.db.set("playing", { ...this.#state, ...changes });
    if (changesOrder) this.#scope.interest.changed();
    this.#scope.changed();
  }
}
