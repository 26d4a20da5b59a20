import { type Host, service } from "../context/index.ts";
import type { RecorderName } from "../extensions/index.ts";
import type { Sound } from "../protocol/audio/index.ts";
import type { Origin } from "../protocol/index.ts";
import type { Sink } from "./sink.ts";

/** A handler's call of one method of a guild's `RecordingRequests`. */
export interface RecordingsRequest {
  method: string;
  args: unknown[];
}

export const RECORDINGS = service<{
  hasRecorder(name: string): boolean;
  /**
   * Sends a request to a guild's recordings as the kind of step that `as` names, and returns the answer. A `wait` asks
   * again at each signal until the answer is not `undefined`. A `peek` is not a step, so it is not recorded.
   */
  ask(guildId: string, request: RecordingsRequest, as: "read" | "write" | "wait" | "peek"): Promise<unknown>;
}>("recordings");

/** What a run of `onChunk` or `onEnd` is started with. This is a stored format. */
export interface RecordingInput {
  kind: "recording";
  name: string;
  origin: Origin;
  id: string;
  /** The chunk for `onChunk`. It is absent in a run of `onEnd`. */
  chunk?: Sound & { userId: string; start: number; duration: number };
}

export interface RecorderDefinition extends RecorderName {
  options: { sink?: Sink; onChunk?: unknown; onEnd?: unknown };
  run(host: Host, input: RecordingInput): unknown;
}
