import type { Container } from "../protocol/audio/index.ts";

export interface StoredChunk {
  start: number;
  duration: number;
  file: Uint8Array;
}

/** The maximum number of silent audio frames that `splice` yields at once. A longer silence takes several pieces. */
const SILENT_FRAMES = 200;

export interface TimeSpan {
  from: number;
  to: number;
}

/** Returns a speaker's first chunk that overlaps the span, or `undefined` if they are silent throughout it. */
export type ChunkSource = (span: TimeSpan) => Promise<StoredChunk | undefined>;

/**
 * Yields, piece by piece, one audio file that joins the chunks within a time span, with silence between them. `stored`
 * is the chunks' format, and `written` is the file's. Only one chunk is in memory at a time.
 */
export async function* splice(
  stored: Container,
  written: Container,
  { from, to }: TimeSpan,
  next: ChunkSource,
): AsyncGenerator<Uint8Array> {
  const { frameMs, runUp, silence } = written;
  const end = from < to ? Math.ceil(to / frameMs) * frameMs : 0;
  let at = from < to ? Math.max(0, Math.floor(from / frameMs) - runUp) * frameMs : 0;
  const { header, write } = written.open(from < to ? { skip: from - at, length: to - from } : { skip: 0, length: 0 });
  yield header;
  while (at < end) {
    const chunk = await next({ from: at, to: end });
    while (at < (chunk?.start ?? end)) {
      const count = Math.min(SILENT_FRAMES, ((chunk?.start ?? end) - at) / frameMs);
      yield write(Array(count).fill(silence));
      at += count * frameMs;
    }
    if (!chunk) return;
    const stop = Math.min(end, chunk.start + chunk.duration);
    yield write(stored.split(chunk.file).slice((at - chunk.start) / frameMs, (stop - chunk.start) / frameMs));
    at = stop;
  }
}

export function streamOf(pieces: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    let piece = await pieces.next();
    while (!piece.done && piece.value.length === 0) piece = await pieces.next();
    if (piece.done) controller.close();
    else controller.enqueue(piece.value);
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
