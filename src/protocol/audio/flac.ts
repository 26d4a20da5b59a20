// RFC 9639, for 16-bit streams whose blocks are all 20 ms long.
import { ascii, bigEndian, type Container, concat, crcOf, LAYOUTS, type Quality } from "./container.ts";

const FRAME_MS = 20;
const RATE_CODES = { full: 10, speech: 5 };

/**
 * Returns the FLAC format. A FLAC frame's header holds its number, which changes when files are joined. So `split`
 * keeps only each frame's channel byte and subframes, and the writer adds a new header and checksum.
 */
export function flac(quality: Quality): Container {
  const { sampleRate, channels } = LAYOUTS[quality];
  const block = (sampleRate / 1000) * FRAME_MS;
  const [crc8, crc16] = [crcOf(8, 0x07), crcOf(16, 0x80_05)];
  // The sync code, then one code for "a 16-bit block size ends the header", and one for the sample rate.
  const opening = [0xff, 0xf8, 0x70 | RATE_CODES[quality]];

  const wrap = (frame: Uint8Array, number: number): Uint8Array => {
    const header = concat([opening, frame.subarray(0, 1), coded(number), bigEndian(block - 1, 2)]);
    const body = concat([header, [header.reduce(crc8, 0)], frame.subarray(1)]);
    return concat([body, bigEndian(body.reduce(crc16, 0), 2)]);
  };
  const unwrap = (bytes: Uint8Array): Uint8Array => {
    const numberBytes = Math.max(1, Math.clz32(~((bytes[4] ?? 0) << 24)));
    return concat([bytes.subarray(3, 4), bytes.subarray(4 + numberBytes + 3, -2)]);
  };

  return {
    contentType: "audio/flac",
    frameMs: FRAME_MS,
    runUp: 0,
    // For each channel, a constant subframe of zero.
    silence: concat([[((channels - 1) << 4) | 0x08], new Uint8Array(3 * channels)]),
    split(file) {
      // A frame does not state its length. It ends where its checksum is right and the next frame's sync code begins.
      const frames = [];
      for (let start = afterMetadata(file), at = start, crc = 0; at < file.length; ) {
        crc = crc16(crc, file[at++] ?? 0);
        if (crc !== 0 || (at < file.length && opening.some((byte, n) => file[at + n] !== byte))) continue;
        frames.push(unwrap(file.subarray(start, at)));
        start = at;
      }
      return frames;
    },
    open({ skip, length }) {
      const samples = Math.ceil((skip + length) / FRAME_MS) * block;
      let number = 0;
      const header = concat([
        ...[ascii("fLaC"), [0x80, 0, 0, 34], bigEndian(block, 2), bigEndian(block, 2), new Uint8Array(6)],
        ...[bigEndian(sampleRate * 2 ** 12 + (channels - 1) * 2 ** 9 + 15 * 2 ** 4, 4), bigEndian(samples, 4)],
        new Uint8Array(16),
      ]);
      return { header, write: (frames) => concat(frames.map((frame) => wrap(frame, number++))) };
    },
  };
}

function afterMetadata(file: Uint8Array): number {
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  for (let at = 4; ; ) {
    const header = view.getUint32(at);
    at += 4 + (header & 0xff_ff_ff);
    if (header >>> 31) return at;
  }
}

/** Encodes a frame's number in FLAC's variable-length form, which works like UTF-8. */
function coded(number: number): number[] {
  if (number < 0x80) return [number];
  const bytes = [];
  let rest = number;
  for (; rest >= 0x40 >> bytes.length; rest >>= 6) bytes.unshift(0x80 | (rest & 0x3f));
  return [((0xff_80 >> bytes.length) & 0xff) | rest, ...bytes];
}
