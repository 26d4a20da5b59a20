// Tones to say, and to find again.
import { createEncoder } from "libopus-wasm";
import { expect } from "vitest";
import { readWav } from "../../src/dev/discord/voice/wav.ts";
import { ogg } from "../../src/protocol/audio/ogg.ts";

/** A mono WAV file of 44.1 kHz: pairs of a frequency, 0 for silence, and a length in milliseconds. */
export function tone(...parts) {
  const samples = parts.flatMap(([hertz, ms]) =>
    Array.from({ length: 44.1 * ms }, (_, n) => 12_000 * Math.sin((2 * Math.PI * hertz * n) / 44_100)),
  );
  const data = Buffer.from(Int16Array.from(samples).buffer);
  const header = Buffer.from(
    "RIFF....WAVEfmt \x10\0\0\0\x01\0\x01\0\x44\xac\0\0\x88\x58\x01\0\x02\0\x10\0data....",
    "latin1",
  );
  header.writeUInt32LE(data.length + 36, 4);
  header.writeUInt32LE(data.length, 40);
  return Buffer.concat([header, data]);
}

/** Checks a WAV file's header against its length, and gives its sound. */
export function fromWav(bytes) {
  const file = Buffer.from(bytes);
  const [channels, sampleRate] = [file.readUInt16LE(22), file.readUInt32LE(24)];
  expect([file.toString("latin1", 0, 4), file.readUInt32LE(4), file.readUInt32LE(28), file.readUInt32LE(40)]).toEqual([
    "RIFF",
    file.length - 8,
    sampleRate * channels * 2,
    file.length - 44,
  ]);
  return fromPcm(file.subarray(44), { sampleRate, channels });
}

export function fromPcm(bytes, { sampleRate, channels }) {
  const samples = new Int16Array(Uint8Array.from(bytes).buffer).filter((_, n) => n % channels === 0);
  /** How loud a frequency is in each 10 ms, where the tones above have 1. */
  const levels = (hertz) =>
    Array.from({ length: Math.floor((samples.length * 100) / sampleRate) }, (_, index) => {
      const window = samples.subarray((index * sampleRate) / 100, ((index + 1) * sampleRate) / 100);
      const along = (wave) =>
        window.reduce((sum, sample, n) => sum + sample * wave((2 * Math.PI * hertz * n) / sampleRate), 0);
      return Math.hypot(along(Math.sin), along(Math.cos)) / window.length / 6000;
    });
  return {
    ...{ sampleRate, channels, samples },
    ms: (samples.length * 1000) / sampleRate,
    /** For how long a frequency, a multiple of 100 Hz, is heard, and from when. */
    heard(hertz) {
      const on = levels(hertz).map((level) => level > 0.5);
      return { ms: on.filter(Boolean).length * 10, from: on.indexOf(true) * 10, to: (on.lastIndexOf(true) + 1) * 10 };
    },
  };
}

export const near = (ms, slack = 30) => expect.toSatisfy((value) => Math.abs(value - ms) <= slack, `${ms} ± ${slack}`);

/** The same tones as Ogg Opus, in packets of `packetMs`. */
export async function oggTone(parts, packetMs = 20) {
  const [samples, size] = [readWav(tone(...parts)), packetMs * 96];
  const encoder = await createEncoder({ sampleRate: 48_000, channels: 2, bitrate: 32_000, frameSize: size / 2 });
  const frames = Array.from({ length: Math.floor(samples.length / size) }, (_, n) =>
    encoder.encode(samples.slice(n * size, (n + 1) * size)),
  );
  encoder.free();
  const file = ogg("full").open({ skip: 0, length: frames.length * 20 });
  return Buffer.concat([file.header, file.write(frames)]);
}
