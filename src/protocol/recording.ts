import type { Sound } from "./audio/container.ts";

/** The type of the envelopes that carry a `RecordingBulletin`. They never share a batch with gateway events. */
export const RECORDING_EVENT = "edgecog:recording";

/** The maximum number of speakers in one recording. Anyone who first speaks after that is not recorded. */
export const MAX_SPEAKERS = 100;

/** A guild's order to record a channel. The recording runs for as long as the order is in the guild's interest. */
export interface RecordingOrder extends Sound {
  id: string;
  channelId: string;
  /** The duration of each chunk of audio that the bridge sends. Like `maxMs`, it is a whole number of audio frames. */
  chunkMs: number;
  maxMs: number;
  maxBytes: number;
  /** If present, only these users are recorded. */
  users?: string[] | undefined;
  except: string[];
  /**
   * The recording has begun. If a bridge's journal lacks the recording's start time, that bridge cannot continue the
   * recording, and ends it.
   */
  begun?: boolean;
}

/** Why a recording could not begin. */
export type StartFailure = "no-bridge" | "missing-packages" | "missing-ffmpeg" | "cannot-join";

/** Why a recording ended. docs/voice.md explains each reason. */
export type EndReason =
  | "stopped"
  | "time-limit"
  | "size-limit"
  | "unloaded"
  | "disconnected"
  | "connection-lost"
  | "bridge-lost"
  | "bridge-full"
  | "bridge-failed"
  | "storage-failed";

/**
 * A stretch of a recording in which the bot could not hear the channel. It reads as silence. `from` and `to` are in
 * milliseconds from the start of the recording.
 */
export interface Gap {
  from: number;
  to: number;
  reason: "connection-lost" | "bridge-restart";
}

/**
 * What the bridge tells a guild's scope about a recording. `at` is in Unix milliseconds, and all other times are in
 * milliseconds from the start of the recording.
 */
export type RecordingBulletin = { id: string } & (
  | { is: "begun"; at: number }
  | { is: "failed"; reason: StartFailure }
  | {
      is: "chunk";
      userId: string;
      start: number;
      duration: number;
      /** The time up to which every speaker's audio has been sent. */
      through: number;
      /** A whole file, in base64. */
      data: string;
    }
  | { is: "gap"; gap: Gap }
  | { is: "ended"; reason: EndReason; duration: number }
);
