import { type Host, service } from "../context/index.ts";
import type { RecorderName } from "../extensions/index.ts";
import type { Sound } from "../protocol/audio/index.ts";
import type { Origin } from "../protocol/index.ts";
import type { Sink } from "./sink.ts";

/** A call of a handler to a guild's recordings. */
export interface RecordingsRequest {
  method: string;
  args: unknown[];
}

export const RECORDINGS = service<{
  hasRecorder(name: string): boolean;
  /** A `wait` asks again at each signal until there is an answer. A `peek` is no step. */
  ask(guildId: string, request: RecordingsRequest, as: "read" | "effect" | "wait" | "peek"): Promise<unknown>;
}>("recordings");

/** What a run of `onChunk` or `onEnd` is started with. This is a stored format. */
export interface RecordingInput {
  kind: "recording";
  name: string;
  origin: Origin;
  id: string;
  /** Without one, the recording has ended. */
  chunk?: Sound & { userId: string; start: number; duration: number };
}

export interface RecorderDefinition extends RecorderName {
  options: { sink?: Sink; onChunk?: unknown; onEnd?: unknown };
  run(host: Host, input: RecordingInput): unknown;
}
