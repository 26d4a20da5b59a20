import { LimitError } from "../errors/index.ts";
import type { Container } from "../protocol/audio/index.ts";
import type { TimeSpan } from "./splice.ts";

/**
 * Upper bounds on the bytes that any audio format adds to a file, and to each audio frame. They are used to estimate a
 * file's size before it is made.
 */
const FILE_BYTES = 6000;
const FRAME_BYTES = 16;

export interface ChunkSize {
  start: number;
  duration: number;
  bytes: number;
}

/**
 * Splits a speaker's audio into time spans whose files fit in `maxBytes`. If the whole recording fits, it is one span,
 * or none for a speaker without chunks. Otherwise each span begins and ends with a chunk, and the silence between two
 * spans is left out. Throws a `LimitError` if a single chunk does not fit.
 */
export function toParts(
  { frameMs, silence }: Container,
  chunks: ChunkSize[],
  duration: number,
  maxBytes: number,
): TimeSpan[] {
  const quiet = (ms: number): number => (ms / frameMs) * (silence.length + FRAME_BYTES);
  const spoken = ({ duration: ms, bytes }: ChunkSize): number => bytes + (ms / frameMs) * FRAME_BYTES;
  const whole = chunks.reduce(
    (sum, chunk) => sum + spoken(chunk) - quiet(chunk.duration),
    FILE_BYTES + quiet(duration),
  );
  if (whole <= maxBytes) return chunks.length > 0 ? [{ from: 0, to: duration }] : [];

  const parts: TimeSpan[] = [];
  let size = 0;
  for (const chunk of chunks) {
    const [last, to] = [parts.at(-1), chunk.start + chunk.duration];
    size += spoken(chunk) + quiet(chunk.start - (last?.to ?? 0));
    if (last && size <= maxBytes) {
      last.to = to;
      continue;
    }
    size = FILE_BYTES + spoken(chunk);
    if (size > maxBytes)
      throw new LimitError(`A file of one chunk needs ${size} bytes, and maxBytes is ${maxBytes}. Raise it.`, maxBytes);
    parts.push({ from: chunk.start, to });
  }
  return parts;
}
