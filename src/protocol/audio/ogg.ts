// Opus in Ogg: RFC 7845 and RFC 3533.
import { ascii, type Container, concat, crcOf, LAYOUTS, littleEndian, type Quality } from "./container.ts";

const FRAME_MS = 20;
/** Ogg Opus counts positions in 48 kHz samples, whatever the sample rate of the input. */
const SAMPLES_PER_MS = 48;
/**
 * The maximum number of Opus frames in one Ogg page. A frame has 1,275 bytes at most, so this many never need more than
 * a page's 255 segments.
 */
const FRAMES_PER_PAGE = 40;
const PAGE_HEADER_BYTES = 27;
const FIRST_PAGE = 2;
const LAST_PAGE = 4;

/** The frame that Discord's clients send for 20 ms of silence. */
export const OPUS_SILENCE: readonly number[] = [0xf8, 0xff, 0xfe];

export function ogg(quality: Quality): Container {
  const { sampleRate, channels } = LAYOUTS[quality];
  const crc32 = crcOf(32, 0x04_c1_1d_b7);
  return {
    contentType: "audio/ogg",
    frameMs: FRAME_MS,
    runUp: 4,
    silence: Uint8Array.from(OPUS_SILENCE),
    split: (file) => packetsOf(file).slice(2),
    open({ skip, length }) {
      const end = skip + length;
      let [pages, time] = [0, 0];
      const page = (packets: Uint8Array[], flags: number): Uint8Array => {
        const segments = packets.flatMap(({ length: size }) => [
          ...Array(Math.floor(size / 255)).fill(255),
          size % 255,
        ]);
        const position = littleEndian(Math.min(time, end) * SAMPLES_PER_MS, 8);
        const bytes = concat([
          ...[ascii("OggS"), [0, flags], position, ascii("ecog"), littleEndian(pages++, 4), [0, 0, 0, 0]],
          ...[[segments.length], segments, ...packets],
        ]);
        bytes.set(littleEndian(bytes.reduce(crc32, 0), 4), 22);
        return bytes;
      };
      const head = [[1, channels], littleEndian(skip * SAMPLES_PER_MS, 2), littleEndian(sampleRate, 4), [0, 0, 0]];
      const tags = [littleEndian(7, 4), ascii("edgecog"), littleEndian(0, 4)];
      return {
        header: concat([
          page([concat([ascii("OpusHead"), ...head])], FIRST_PAGE),
          page([concat([ascii("OpusTags"), ...tags])], end === 0 ? LAST_PAGE : 0),
        ]),
        write(frames) {
          const written = [];
          for (let first = 0; first < frames.length; first += FRAMES_PER_PAGE) {
            const packets = frames.slice(first, first + FRAMES_PER_PAGE);
            time += packets.length * FRAME_MS;
            written.push(page(packets, time >= end ? LAST_PAGE : 0));
          }
          return concat(written);
        },
      };
    },
  };
}

/** Returns the packets of a file that `ogg` has written. In such a file, no packet spans two pages. */
function packetsOf(file: Uint8Array): Uint8Array[] {
  const packets = [];
  for (let at = 0; at < file.length; ) {
    const table = at + PAGE_HEADER_BYTES;
    at = table + (file[table - 1] ?? 0);
    let start = at;
    for (const size of file.subarray(table, at)) {
      at += size;
      if (size === 255) continue;
      packets.push(file.subarray(start, at));
      start = at;
    }
  }
  return packets;
}
