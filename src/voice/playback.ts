// What a player and the scope's queue say to each other.
import { type Context, service } from "../context/index.ts";
import type { PlayerName } from "../extensions/index.ts";
import type { CallOutcome, Origin, TrackOutcome } from "../protocol/index.ts";
import type { Duration } from "../values/index.ts";

/** A track in a guild's queue. */
export interface Track {
  /** It counts up within its guild. */
  id: number;
  title: string | undefined;
  /** A clip has none. */
  url: string | undefined;
  /** Whose handler has queued it. */
  userId: string | undefined;
}

/** Why a track has ended. docs/playing.md explains each. */
export type TrackEndReason =
  TrackOutcome | CallOutcome | "skipped" | "stopped" | "unloaded" | "alone" | "idle" | "no-bridge";

/** What `player` takes. Its callbacks have the channel and the user of the handler that queued the track. */
export interface PlayerOptions {
  /** Runs once when a track's sound begins. */
  onStart?(ctx: Context, track: Track): unknown;
  /** Runs once when the track at the front of the queue has ended, or could not be played. */
  onEnd?(ctx: Context, track: Track, reason: TrackEndReason): unknown;
  /** How long the bot stays in a channel with an empty queue, or without people. The default is two minutes. */
  leaveAfter?: Duration;
}

export interface PlayerDefinition extends PlayerName {
  options: PlayerOptions;
}

/** A track with what only edgecog needs of it. This is a stored format. */
export interface Queued {
  track: Track;
  player: string;
  origin: Origin;
}

export interface Wish extends Omit<Queued, "track">, Pick<Track, "title" | "url"> {
  channelId: string;
  clip: string | undefined;
  leaveAfterMs: number;
}

export type Control = { op: "skip" | "stop" } | { op: "pause"; isPaused: boolean } | { op: "volume"; volume: number };

/** Each call is a step on the run's own guild. */
export const PLAYBACK = service<{
  has(player: string): boolean;
  /** Gives the track's place, which is 0 at the front of the queue. */
  add(wish: Wish): Promise<Track & { position: number }>;
  /** Gives the track that was at the front of the queue. */
  control(control: Control): Promise<Track | undefined>;
  read(limit: number): Promise<{ tracks: Track[]; channelId?: string; isPaused?: boolean; volume?: number }>;
}>("playback");
