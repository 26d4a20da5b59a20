import type { Client } from "./client.ts";
import { type Audio, audioOf } from "./recording.ts";
import type { RecordingInput } from "./service.ts";

/** A stretch of one speaker's audio. Times are in milliseconds from the start of the recording. */
export interface Chunk extends Audio {
  readonly recordingId: string;
  readonly userId: string;
  readonly start: number;
  readonly duration: number;
  /** A whole file, which plays by itself. */
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
}

export function chunkOf(client: Client, id: string, facts: NonNullable<RecordingInput["chunk"]>): Chunk {
  const { userId, start, duration } = facts;
  return {
    ...{ ...audioOf(facts), recordingId: id, userId, start, duration },
    bytes: async () => (await client.chunk(id, userId, start, start + duration))?.file as Uint8Array<ArrayBuffer>,
  };
}
