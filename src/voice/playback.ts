// What a player and the scope's queue say to each other.
import { type Context, service } from "../context/index.ts";
import type { PlayerName } from "../extensions/index.ts";
import type { CallOutcome, Origin, TrackOutcome } from "../protocol/index.ts";
import type { Duration } from "../values/index.ts";

/** A track in a guild's queue. */
export interface Track {
  /** The track's number, which counts up within its guild. */
  id: number;
  /** The title that was passed to `play`, if any, cut to 256 characters. */
  title: string | undefined;
  /** The track's URL, or `undefined` for a clip that was given as `data`. */
  url: string | undefined;
  /** The id of the user whose command or event queued the track, if there was one. */
  userId: string | undefined;
}

/** Why a track has ended. docs/playing.md explains each reason. */
export type TrackEndReason =
  TrackOutcome | CallOutcome | "skipped" | "stopped" | "unloaded" | "alone" | "idle" | "no-bridge";

/**
 * The options of `player`. In the callbacks, `ctx` has the channel and the user of the handler that queued the track.
 */
export interface PlayerOptions {
  /** Runs once when a track's sound begins. */
  onStart?(ctx: Context, track: Track): unknown;
  /**
   * Runs once when the track at the front of the queue has ended, or could not be played. It does not run for the
   * tracks that are dropped from behind that track when the bot leaves, nor for a track whose data is erased.
   */
  onEnd?(ctx: Context, track: Track, reason: TrackEndReason): unknown;
  /**
   * How long the bot stays in a channel once the queue is empty or the last person has left. Then it leaves, and drops
   * any queued tracks. The default is 2 minutes. If several players use the queue, the value of the player that made
   * the bot join applies.
   */
  leaveAfter?: Duration;
}

export interface PlayerDefinition extends PlayerName {
  options: PlayerOptions;
}

/**
 * A track in the queue, with the name of the player whose callbacks to run. `origin` has the guild, the channel and the
 * user of the handler that queued it, for the callbacks' `ctx`. This is a stored format.
 */
export interface QueuedTrack {
  track: Track;
  player: string;
  origin: Origin;
}

/** A request to queue a track. */
export interface Wish extends Omit<QueuedTrack, "track">, Pick<Track, "title" | "url"> {
  channelId: string;
  clip: string | undefined;
  leaveAfterMs: number;
}

export type Control = { op: "skip" | "stop" } | { op: "pause"; isPaused: boolean } | { op: "volume"; volume: number };

/** The service through which a player reads and changes the queue of the run's own guild. Each such call is a step. */
export const PLAYBACK = service<{
  has(player: string): boolean;
  /** Queues a track. Returns it with its position, which is 0 at the front of the queue. */
  add(wish: Wish): Promise<Track & { position: number }>;
  /**
   * Skips, stops, pauses, resumes or sets the volume. Returns the track that was first in the queue before that, or
   * `undefined` if the queue was empty.
   */
  control(control: Control): Promise<Track | undefined>;
  read(limit: number): Promise<{ tracks: Track[]; channelId?: string; isPaused?: boolean; volume?: number }>;
}>("playback");
