/**
 * The file format of a recording. `ogg` holds Opus, and `pcm` is raw 16-bit little-endian samples. `mp3` and `flac`
 * need ffmpeg on the bridge's host.
 */
export type AudioFormat = "ogg" | "wav" | "pcm" | "mp3" | "flac";

/** The quality of a recording: `full` is 48 kHz stereo, and `speech` is 16 kHz mono. */
export type Quality = "full" | "speech";

export interface Sound {
  format: AudioFormat;
  quality: Quality;
}

export const LAYOUTS = {
  full: { sampleRate: 48_000, channels: 2 },
  speech: { sampleRate: 16_000, channels: 1 },
} as const;

/** The part of a file's audio frames that is to be heard: the milliseconds to skip, and then to play. */
export interface Cut {
  skip: number;
  length: number;
}

export interface FileWriter {
  header: Uint8Array;
  /** Returns the file's next bytes for the next audio frames. */
  write(frames: Uint8Array[]): Uint8Array;
}

/**
 * An audio format, treated as a sequence of frames of equal duration. Chunks are joined, cut and padded with silence
 * frame by frame, so the Worker needs no codec.
 */
export interface Container {
  contentType: string;
  frameMs: number;
  /**
   * How many audio frames before the start of a cut are written too, so that the decoder sounds right from the start.
   * It is 0 for a format whose header cannot tell a player to skip them.
   */
  runUp: number;
  silence: Uint8Array;
  split(file: Uint8Array): Uint8Array[];
  /**
   * Returns the writer of a new file that plays `cut` of the frames that it is given. A format that cannot cut within a
   * frame keeps its first and last frame whole.
   */
  open(cut: Cut): FileWriter;
}

export function concat(parts: readonly ArrayLike<number>[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function slices(bytes: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}

export function ascii(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

export function littleEndian(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, n) => Math.floor(value / 256 ** n) % 256);
}

export function bigEndian(value: number, bytes: number): number[] {
  return littleEndian(value, bytes).reverse();
}

/**
 * Returns the reducer of a CRC of `bits` bits that takes the highest bit first and starts at zero, as in Ogg and FLAC.
 */
export function crcOf(bits: 8 | 16 | 32, polynomial: number): (crc: number, byte: number) => number {
  const spare = 32 - bits;
  const table = Uint32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte << 24;
    for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? polynomial << spare : 0);
    return crc;
  });
  return (crc, byte) => (((crc << spare) << 8) ^ (table[(crc >>> (bits - 8)) ^ byte] ?? 0)) >>> spare;
}
