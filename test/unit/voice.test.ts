import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Timeline } from "../../gateway-bridge/voice/timeline.ts";
import { readWav } from "../../src/dev/discord/voice/wav.ts";
import { concat, containerOf, FORMATS, fileOf, OPUS_SILENCE } from "../../src/protocol/audio/index.ts";
import { toParts } from "../../src/voice/parts.ts";
import { splice } from "../../src/voice/splice.ts";
import { fromPcm, near, tone } from "../support/tones.ts";

const seeded = { seed: 9, numRuns: 60 };

describe("a speaker's timeline", () => {
  /** Each packet is its number, its sender's clock and its arrival, in milliseconds. Gives where they were put. */
  function place(packets, timeline = new Timeline()) {
    for (const [number, clock, arrival, more] of packets) {
      const [sequence, timestamp] = [(65_535 + number) % 2 ** 16, (2 ** 32 - 960 + clock * 48) % 2 ** 32];
      timeline.add({ ssrc: 1, sequence, timestamp, opus: Uint8Array.of(1), ...more }, arrival * 48);
    }
    return timeline.take(Number.MAX_SAFE_INTEGER).map(({ at }) => at / 48);
  }
  const silent = { opus: Uint8Array.from(OPUS_SILENCE) };

  test.for([
    [
      "jitter, disorder and repeats",
      [
        [0, 0, 100],
        [2, 40, 170],
        [1, 20, 175],
        [2, 40, 180],
      ],
      [100, 120, 140],
    ],
    [
      "a network that stalls in mid-speech",
      [
        [0, 0, 100],
        [1, 20, 550],
        [2, 40, 550],
      ],
      [100, 120, 140],
    ],
    [
      "a pause that the sender's clock counts",
      [
        [0, 0, 100, silent],
        [1, 3000, 3150],
      ],
      [100, 3100],
    ],
    [
      "a pause in which it stands still",
      [
        [0, 0, 100, silent],
        [1, 20, 3150],
        [2, 40, 3151],
      ],
      [100, 3150, 3170],
    ],
    [
      "a clock that jumps ahead or back",
      [
        [0, 0, 100],
        [1, 9e6, 130],
        [2, 500, 150],
      ],
      [100, 130, 150],
    ],
    [
      "a speaker who reconnects",
      [
        [0, 0, 100],
        [-5, 777, 900, { ssrc: 2 }],
      ],
      [100, 900],
    ],
  ])("keeps time through %s", ([, packets, places]) => expect(place(packets)).toEqual(places));

  test("after a chunk is cut, a straggler is dropped and speech that was held up goes on", () => {
    const timeline = new Timeline();
    const add = (sequence, arrival) =>
      timeline.add({ ssrc: 1, sequence, timestamp: sequence * 960, opus: [1] }, arrival * 48);
    expect([add(0, 0), add(2, 40), timeline.take(400 * 48).length, add(1, 950), add(3, 960)]).toEqual([
      true,
      true,
      2,
      false,
      true,
    ]);
    expect(timeline.take(2000 * 48).map(({ at }) => at / 48)).toEqual([960]);
  });

  test("a flood is held to five seconds", () => {
    expect(place(Array.from({ length: 1000 }, (_, n) => [n, n * 20, 0]))).toHaveLength(251);
  });
});

test("every container gives back the frames that it was given", async () => {
  const sounds = fc.record({
    format: fc.constantFrom(...Object.keys(FORMATS)),
    quality: fc.constantFrom("full", "speech"),
  });
  const sizes = fc.array(fc.constantFrom(3, 254, 255, 510, 1275), { minLength: 1, maxLength: 200, size: "max" });
  const roundTrip = (sound, lengths) => {
    const container = containerOf(sound);
    const isFixed = sound.format !== "ogg" && sound.format !== "flac";
    const frames = lengths.map((length, n) => new Uint8Array(isFixed ? container.silence.length : length).fill(n));
    const back = container.split(fileOf(container, frames));
    expect([back.map(({ length }) => length), Buffer.compare(concat(back), concat(frames))]).toEqual([
      frames.map(({ length }) => length),
      0,
    ]);
  };
  await fc.assert(fc.property(sounds, sizes, roundTrip), seeded);
});

test("FLAC numbers its frames as UTF-8 does its characters", () => {
  const { open, silence } = containerOf({ format: "flac", quality: "speech" });
  const { write } = open({ skip: 0, length: 0 });
  const numbers = Array.from({ length: 66_000 }, () => write([silence]).subarray(4, -8));
  for (const n of [0, 127, 128, 2047, 2048, 65_535, 65_536])
    expect(Buffer.from(numbers[n])).toEqual(Buffer.from(String.fromCodePoint(n)));
});

test("any span of any chunks is those bytes of the whole, with silence between", async () => {
  const pcm = containerOf({ format: "pcm", quality: "speech" });
  const stretches = fc.array(fc.tuple(fc.boolean(), fc.integer({ min: 1, max: 250 })), { minLength: 1, maxLength: 5 });
  const reads = async (parts, a, b) => {
    let end = 0;
    const all = parts.map(([isSpoken, frames]) => {
      const file = Uint8Array.from({ length: frames * 640 }, (_, n) => (isSpoken ? 1 + ((end + n) % 251) : 0));
      end += frames * 20;
      return { isSpoken, start: end - frames * 20, duration: frames * 20, file };
    });
    const next = async ({ from, to }) =>
      all.find(({ isSpoken, start, duration }) => isSpoken && start + duration > from && start < to);
    const [from, to] = [a % (end + 1), b % (end + 1)];
    const got = concat(await Array.fromAsync(splice(pcm, pcm, { from, to }, next)));
    expect(Buffer.compare(got, concat(all.map(({ file }) => file)).subarray(from * 32, to * 32))).toBe(0);
  };
  await fc.assert(fc.asyncProperty(stretches, fc.nat(), fc.nat(), reads), seeded);
});

test("parts hold every chunk, and each is within its size", async () => {
  const sounds = fc.record({
    format: fc.constantFrom(...Object.keys(FORMATS)),
    quality: fc.constantFrom("full", "speech"),
  });
  const fits = async (sound, spoken, maxBytes) => {
    const container = containerOf(sound);
    const duration = 5 * container.frameMs;
    const frame = sound.format === "ogg" || sound.format === "flac" ? new Uint8Array(1275).fill(1) : container.silence;
    const file = fileOf(container, Array(5).fill(frame));
    const chunks = spoken.flatMap((isSpoken, n) =>
      isSpoken ? { start: n * duration, duration, bytes: file.length, file } : [],
    );
    const next = async ({ from, to }) => chunks.find(({ start }) => start + duration > from && start < to);
    const parts = toParts(container, chunks, spoken.length * duration, maxBytes);
    for (const part of parts)
      expect(concat(await Array.fromAsync(splice(container, container, part, next))).length).toBeLessThanOrEqual(
        maxBytes,
      );
    expect(
      chunks.filter(({ start }) => parts.filter(({ from, to }) => from <= start && start < to).length !== 1),
    ).toEqual([]);
  };
  await fc.assert(
    fc.asyncProperty(
      sounds,
      fc.array(fc.boolean(), { maxLength: 40, size: "max" }),
      fc.integer({ min: 26_000, max: 200_000 }),
      fits,
    ),
    seeded,
  );
  const wav = containerOf({ format: "wav", quality: "full" });
  const lone = [{ start: 60_000, duration: 5000, bytes: 960_044 }];
  expect(toParts(wav, lone, 3_600_000, 1e7)).toEqual([{ from: 60_000, to: 65_000 }]);
  expect(() => toParts(wav, lone, 3_600_000, 1e5)).toThrow("maxBytes is 100000. Raise it.");
});

test("the test kit reads WAV files of 16 bits and of floats, and names the fix for others", () => {
  const whole = tone([400, 200]);
  const floats = Float32Array.from(
    new Int16Array(Uint8Array.from(whole.subarray(44)).buffer),
    (sample) => sample / 32_768,
  );
  const asFloats = Buffer.concat([
    whole.subarray(0, 36),
    Buffer.from("LIST\x01\0\0\0x\0data\xff\xff\xff\xff", "latin1"),
    Buffer.from(floats.buffer),
  ]);
  for (const [at, value] of [
    [20, 3],
    [32, 4],
    [34, 32],
  ])
    asFloats.writeUInt16LE(value, at);
  const sound = fromPcm(new Uint8Array(readWav(whole).buffer), { sampleRate: 48_000, channels: 2 });
  expect([sound.ms, sound.heard(400).ms, readWav(asFloats)]).toEqual([200, near(200, 0), readWav(whole)]);
  for (const other of [Buffer.from("OggS"), whole.subarray(0, 30), whole.with(20, 7)])
    expect(() => readWav(other)).toThrow(/Convert it/);
});
