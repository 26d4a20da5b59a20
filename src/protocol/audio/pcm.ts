import { ascii, type Container, concat, LAYOUTS, littleEndian, type Quality, slices } from "./container.ts";

const FRAME_MS = 20;
const WAV_HEADER_BYTES = 44;

export function bytesPerMs(quality: Quality): number {
  const { sampleRate, channels } = LAYOUTS[quality];
  return (sampleRate / 1000) * channels * 2;
}

export function pcm(quality: Quality): Container {
  const perMs = bytesPerMs(quality);
  return {
    // Not audio/L16, which is big-endian.
    contentType: "application/octet-stream",
    frameMs: FRAME_MS,
    runUp: 0,
    silence: new Uint8Array(FRAME_MS * perMs),
    split: (file) => slices(file, FRAME_MS * perMs),
    open({ skip, length }) {
      let given = 0;
      const write = (frames: Uint8Array[]): Uint8Array => {
        const bytes = concat(frames);
        const [from = 0, to] = [skip, skip + length].map((ms) => Math.max(0, ms * perMs - given));
        given += bytes.length;
        return bytes.subarray(from, to);
      };
      return { header: new Uint8Array(), write };
    },
  };
}

export function wav(quality: Quality): Container {
  const { sampleRate, channels } = LAYOUTS[quality];
  const bare = pcm(quality);
  return {
    ...bare,
    contentType: "audio/wav",
    split: (file) => bare.split(file.subarray(WAV_HEADER_BYTES)),
    open(cut) {
      const size = cut.length * bytesPerMs(quality);
      const header = concat([
        ...[ascii("RIFF"), littleEndian(size + WAV_HEADER_BYTES - 8, 4), ascii("WAVE")],
        ...[ascii("fmt "), littleEndian(16, 4), littleEndian(1, 2), littleEndian(channels, 2)],
        ...[littleEndian(sampleRate, 4), littleEndian(sampleRate * channels * 2, 4)],
        ...[littleEndian(channels * 2, 2), littleEndian(16, 2), ascii("data"), littleEndian(size, 4)],
      ]);
      return { ...bare.open(cut), header };
    },
  };
}
