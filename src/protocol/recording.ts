import type { Sound } from "./audio/container.ts";

/** The type of the envelopes that carry a `RecordingNotice`. They never share a batch with gateway events. */
export const RECORDING_EVENT = "edgecog:recording";

/** The most speakers that one recording tells apart. Those who speak later are left out. */
export const MAX_SPEAKERS = 100;

/** A guild's wish to have a channel recorded. The recording runs for as long as this is part of the guild's interest. */
export interface RecordingOrder extends Sound {
  id: string;
  channelId: string;
  /** A whole number of the format's frames, as is `maxMs`. */
  chunkMs: number;
  maxMs: number;
  maxBytes: number;
  /** Only these. */
  users?: string[] | undefined;
  except: string[];
  /** A bridge has begun it. One that does not know where its clock stands cannot take it over. */
  begun?: boolean;
}

/** Why a recording could not begin. */
export type StartFailure = "no-bridge" | "missing-packages" | "missing-ffmpeg" | "cannot-join";

/** Why a recording ended. docs/voice.md explains each. */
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

/** A stretch in which nothing could be heard, in milliseconds from the start. It is read as silence. */
export interface Gap {
  from: number;
  to: number;
  reason: "connection-lost" | "bridge-restart";
}

/** What the bridge tells a guild's scope of a recording, in this order. Times but `at` are in milliseconds from its start. */
export type RecordingNotice = { id: string } & (
  | { is: "begun"; at: number }
  | { is: "failed"; reason: StartFailure }
  | {
      is: "chunk";
      userId: string;
      start: number;
      duration: number;
      /** Up to here, every speaker's audio has now been sent. */
      through: number;
      /** A whole file, in base64. */
      data: string;
    }
  | { is: "gap"; gap: Gap }
  | { is: "ended"; reason: EndReason; duration: number }
);
