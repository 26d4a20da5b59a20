/** The type of the envelopes that carry a `PlayingBulletin`. They never share a batch with other events. */
export const PLAYING_EVENT = "edgecog:playing";

/** A track has either a web address or a clip, which is a whole file in base64. */
export interface OrderedTrack {
  id: string;
  url?: string | undefined;
  clip?: string | undefined;
}

/** A guild's order to play in a channel. The bot stays there for as long as the order is in the guild's interest. */
export interface PlayingOrder {
  id: string;
  channelId: string;
  /** The first two tracks of the queue, so that the bridge can go on to the second while the Worker is down. */
  tracks: OrderedTrack[];
  isPaused: boolean;
  volume: number;
}

/** Why one track has ended, after which the queue goes on. */
export type TrackOutcome = "finished" | "unreachable" | "private-address" | "stalled" | "unplayable" | "missing-ffmpeg";

/** Why the bridge has left the channel, or could not join it. The queue then ends. */
export type CallOutcome =
  "disconnected" | "connection-lost" | "cannot-join" | "missing-packages" | "bridge-full" | "bridge-lost";

/** What the bridge tells a guild's scope about its playing order. The news arrives in the sequence that it happened. */
export type PlayingNews =
  | { is: "started"; track: string }
  | { is: "ended"; track: string; reason: TrackOutcome }
  | { is: "moved"; channelId: string }
  | { is: "company"; isAlone: boolean }
  | { is: "left"; reason: CallOutcome };

/** What the bridge reports about playing, with the id of the order that it is about. */
export type PlayingBulletin = PlayingNews & { id: string };
