import type { Client } from "./client.ts";
import { type Audio, audioOf } from "./recording.ts";
import type { RecordingInput } from "./service.ts";

/** A stretch of one speaker's audio, which a recorder's `onChunk` receives while the recording runs. */
export interface Chunk extends Audio {
  /** The id of the recording that the chunk belongs to. */
  readonly recordingId: string;
  /** The id of the speaker. */
  readonly userId: string;
  /** When the chunk begins, in milliseconds from the start of the recording. */
  readonly start: number;
  /** The length of the chunk in milliseconds. */
  readonly duration: number;
  /** Reads the chunk's audio, as a complete file that can be played by itself. */
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
}

export function chunkOf(client: Client, id: string, facts: NonNullable<RecordingInput["chunk"]>): Chunk {
  const { userId, start, duration } = facts;
  return {
    ...{ ...audioOf(facts), recordingId: id, userId, start, duration },
    bytes: async () => (await client.chunk(id, userId, start, start + duration))?.file as Uint8Array<ArrayBuffer>,
  };
}
