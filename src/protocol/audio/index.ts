// The file formats in which chunks are sent and stored. The bridge writes the files, and the Worker joins them.
import { type AudioFormat, type Container, concat, type Quality, type Sound } from "./container.ts";
import { flac } from "./flac.ts";
import { mp3 } from "./mp3.ts";
import { ogg } from "./ogg.ts";
import { pcm, wav } from "./pcm.ts";

export { type AudioFormat, type Container, concat, LAYOUTS, type Quality, type Sound } from "./container.ts";
export { MP3_MODES } from "./mp3.ts";
export { OPUS_SILENCE } from "./ogg.ts";
export { bytesPerMs } from "./pcm.ts";

export const FORMATS: Record<AudioFormat, (quality: Quality) => Container> = { ogg, wav, pcm, mp3, flac };

export function containerOf({ format, quality }: Sound): Container {
  return FORMATS[format](quality);
}

export function fileOf(container: Container, frames: Uint8Array[]): Uint8Array {
  const { header, write } = container.open({ skip: 0, length: frames.length * container.frameMs });
  return concat([header, write(frames)]);
}
