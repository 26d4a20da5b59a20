import { execFile } from "node:child_process";
import { setImmediate as breathe } from "node:timers/promises";
import { bytesPerMs, concat, containerOf, LAYOUTS, MP3_MODES, type Sound } from "../../src/protocol/audio/index.ts";
import type { Packages } from "./packages.ts";

/**
 * The number of audio frames that a codec handles before it yields to the event loop, which also forwards the events.
 */
export const FRAMES_PER_TURN = 4;
const OPUS_BITRATES = { full: 64_000, speech: 24_000 };
/** The number of the previous chunk's MP3 frames that are encoded again before a chunk, because MP3 frames overlap. */
const MP3_RUN_UP = 5;
/**
 * The number of samples by which LAME and a decoder together delay the sound. That many fewer samples of the previous
 * chunk are encoded again, which cancels the delay.
 */
const MP3_DELAY = 1105;
const FFMPEG_MS = 30_000;

/** Turns one speaker's samples into the frames of a format, chunk after chunk. */
export interface Encoder {
  /** Encodes one chunk of a recording as audio frames. `ahead` holds the first samples of the next chunk. */
  encode(pcm: Int16Array, ahead: Int16Array): Promise<Uint8Array[]>;
  free?(): void;
}

const bytesOf = (pcm: Int16Array): Uint8Array => new Uint8Array(pcm.buffer, pcm.byteOffset, pcm.byteLength);

export async function encoderFor(sound: Sound, opus: Packages["opus"]): Promise<Encoder> {
  const { format, quality } = sound;
  const { split, silence, frameMs } = containerOf(sound);
  const blocksOf = (pcm: Int16Array): Uint8Array[] => containerOf({ format: "pcm", quality }).split(bytesOf(pcm));
  if (format === "wav" || format === "pcm") return { encode: async (pcm) => blocksOf(pcm) };

  if (format === "flac") {
    const block = String((LAYOUTS[quality].sampleRate / 1000) * frameMs);
    return { encode: async (pcm) => split(await ffmpeg(sound, bytesOf(pcm), ["-frame_size", block])) };
  }

  if (format === "mp3") {
    const frameBytes = frameMs * bytesPerMs(quality);
    const bare = ["-reservoir", "0", "-write_xing", "0", "-id3v2_version", "0"];
    const options = ["-c:a", "libmp3lame", "-b:a", `${MP3_MODES[quality].kilobits}k`, ...bare];
    let runUp = new Uint8Array(MP3_RUN_UP * frameBytes - MP3_DELAY * LAYOUTS[quality].channels * 2);
    return {
      async encode(pcm, ahead) {
        const input = concat([runUp, bytesOf(pcm)]);
        runUp = input.slice(-runUp.length);
        const frames = split(await ffmpeg(sound, concat([input, bytesOf(ahead)]), options));
        return frames.slice(MP3_RUN_UP, MP3_RUN_UP + pcm.byteLength / frameBytes);
      },
    };
  }

  const encoder = await opus.createEncoder({ ...LAYOUTS[quality], bitrate: OPUS_BITRATES[quality], complexity: 5 });
  /** The encoder delays the sound by this many sample values, so its input is shifted earlier by as many. */
  const delay = encoder.getLookahead() * LAYOUTS[quality].channels;
  let quietFrames = 0;
  return {
    async encode(pcm, ahead) {
      const frames = [];
      const early = new Int16Array(pcm.length);
      early.set(pcm.subarray(delay));
      early.set(ahead.subarray(0, delay), pcm.length - delay);
      for (const block of blocksOf(early)) {
        if (frames.length % FRAMES_PER_TURN === 0) await breathe();
        quietFrames = block.some((byte) => byte !== 0) ? 0 : quietFrames + 1;
        frames.push(quietFrames > 2 ? silence : encoder.encode(block));
      }
      return frames;
    },
    free: () => encoder.free(),
  };
}

/** Encodes one silent audio frame as a test, and so rejects if this host cannot make the format. */
export async function tryEncoder(sound: Sound, opus: Packages["opus"]): Promise<void> {
  const encoder = await encoderFor(sound, opus);
  await encoder.encode(new Int16Array((containerOf(sound).frameMs * bytesPerMs(sound.quality)) / 2), new Int16Array());
  encoder.free?.();
}

function ffmpeg({ format, quality }: Sound, pcm: Uint8Array, options: string[]): Promise<Uint8Array> {
  const { sampleRate, channels } = LAYOUTS[quality];
  const input = ["-f", "s16le", "-ar", String(sampleRate), "-ac", String(channels), "-i", "pipe:0"];
  const limits = { encoding: "buffer", maxBuffer: 2 * pcm.length + 2 ** 20, timeout: FFMPEG_MS } as const;
  return new Promise((resolve, reject) => {
    const args = ["-loglevel", "error", ...input, ...options, "-f", format, "pipe:1"];
    const child = execFile("ffmpeg", args, limits, (error, output) => (error ? reject(error) : resolve(output)));
    // A write error is ignored. If ffmpeg does not read its input, its exit reports why.
    child.stdin?.on("error", () => {}).end(pcm);
  });
}
