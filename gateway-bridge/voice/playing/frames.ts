// Turns an audio file into the Opus frames of 20 ms that Discord takes.
import { spawn } from "node:child_process";
import { pipeline } from "node:stream/promises";
import type { OpusDecoderHandle, OpusEncoderHandle } from "libopus-wasm";
import type { Packages } from "../packages.ts";
import { TrackFailure } from "./download.ts";

export const FRAME_MS = 20;
const FRAME_VALUES = 1920;
const SOUND = { sampleRate: 48_000, channels: 2 } as const;
const PAGE_HEADER_BYTES = 27;
/** The size at which an Ogg packet is truncated. Only a packet of tags that holds a picture is longer. */
const MAX_PACKET_BYTES = 64 * 1024;
/** The number of bytes at the start of an Ogg Opus file up to and including its channel count. */
const HEAD_BYTES = 38;
/** The size of an ID3v1 tag, which begins with "TAG". Some taggers put one after the last Ogg page. */
const ID3_BYTES = 128;
/** The limit on one allocation by ffmpeg. A file can claim a sample rate that makes ffmpeg allocate gigabytes. */
const MAX_ALLOCATION_BYTES = 32 * 1024 * 1024;
/** The formats that ffmpeg may read. Playlists and other formats that refer to further files are left out. */
const FORMATS = "mp3,aac,ogg,wav,flac,aiff,matroska,webm,mov,mp4,m4a";

type Bytes = AsyncIterable<Uint8Array>;

/**
 * Yields the audio packets of an Ogg Opus stream. Unlike the voice library's reader, it handles packets that span
 * pages, and chained streams such as a radio's next song.
 */
async function* packetsIn(bytes: Bytes): AsyncGenerator<Buffer> {
  let [unread, packet] = [Buffer.alloc(0), Buffer.alloc(0)];
  for await (const chunk of bytes) {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= PAGE_HEADER_BYTES) {
      if (unread.toString("latin1", 0, 3) === "TAG" && unread.length <= ID3_BYTES) break;
      if (unread.toString("latin1", 0, 4) !== "OggS") throw new TrackFailure("unplayable", "its Ogg pages are damaged");
      let at = PAGE_HEADER_BYTES + (unread[PAGE_HEADER_BYTES - 1] ?? 0);
      const sizes = unread.subarray(PAGE_HEADER_BYTES, at);
      if (unread.length < sizes.reduce((sum, size) => sum + size, at)) break;
      for (const size of sizes) {
        if (packet.length < MAX_PACKET_BYTES) packet = Buffer.concat([packet, unread.subarray(at, at + size)]);
        at += size;
        if (size === 255) continue;
        if (packet.length > 0 && !/^Opus(?:Head|Tags)$/.test(packet.toString("latin1", 0, 8))) yield packet;
        packet = Buffer.alloc(0);
      }
      unread = unread.subarray(at);
    }
  }
}

/** Returns an Opus packet's duration in milliseconds, which its first two bytes give: see section 3.1 of RFC 6716. */
function durationOf([toc = 0, count = 0]: Buffer): number {
  const mode = toc >> 3;
  const frames = [1, 2, 2, count & 63][toc & 3] ?? 0;
  if (mode < 12) return frames * ([10, 20, 40, 60][mode % 4] ?? 0);
  return frames * (mode < 16 ? 10 * 2 ** (mode % 2) : 2.5 * 2 ** (mode % 4));
}

async function* packetsFrom(packets: AsyncIterable<Buffer>, fromMs: number): AsyncGenerator<Buffer> {
  let position = 0;
  for await (const packet of packets) {
    if (position >= fromMs) yield packet;
    else position += durationOf(packet);
  }
}

/**
 * Yields Opus packets of 20 ms, as Discord needs them. Packets pass unchanged until one has another duration, and from
 * there on the audio is re-encoded.
 */
async function* inFrames(packets: AsyncIterable<Buffer>, opus: Packages["opus"]): AsyncGenerator<Buffer> {
  let codec: [OpusDecoderHandle, OpusEncoderHandle] | undefined;
  let samples = new Int16Array();
  try {
    for await (const packet of packets) {
      if (!codec && durationOf(packet) === FRAME_MS) yield packet;
      else {
        codec ??= [await opus.createDecoder(SOUND), await opus.createEncoder({ ...SOUND, bitrate: 96_000 })];
        samples = Int16Array.from([...samples, ...decode(codec[0], packet)]);
        for (; samples.length >= FRAME_VALUES; samples = samples.subarray(FRAME_VALUES))
          yield Buffer.from(codec[1].encode(samples.slice(0, FRAME_VALUES)));
      }
    }
  } finally {
    for (const part of codec ?? []) part.free();
  }
}

function decode(decoder: OpusDecoderHandle, packet: Buffer): Int16Array {
  try {
    return decoder.decode(packet);
  } catch {
    throw new TrackFailure("unplayable", "its Opus is damaged");
  }
}

/**
 * Converts a file to Ogg Opus. The file is untrusted, so ffmpeg may read only its pipe, and gets none of the secrets.
 */
async function* throughFfmpeg(bytes: Bytes, volume: number, fromMs: number, signal: AbortSignal): Bytes {
  const input = `-protocol_whitelist pipe -format_whitelist ${FORMATS} -probesize 65536 -analyzeduration 500000 -i pipe:0`;
  const output = `-ss ${fromMs}ms -vn -af volume=${volume} -ar 48000 -ac 2 -c:a libopus -b:a 96k -compression_level 5`;
  const args =
    `-loglevel error -max_alloc ${MAX_ALLOCATION_BYTES} ${input} ${output} -f ogg -page_duration 100000 -flush_packets 1 pipe:1`.split(
      " ",
    );
  const options = { env: { PATH: process.env.PATH }, signal, killSignal: "SIGKILL" } as const;
  const child = spawn("ffmpeg", args, { ...options, stdio: ["pipe", "pipe", "ignore"] });
  const exit = new Promise<number | null | Error>((resolve) => child.on("error", resolve).on("close", resolve));
  let failure: unknown;
  async function* fed(): Bytes {
    try {
      yield* bytes;
    } catch (error) {
      failure = error;
    }
  }
  // A write error is ignored. If ffmpeg does not read its input, its exit reports why.
  pipeline(fed, child.stdin).catch(() => {});
  yield* child.stdout;
  const code = await exit;
  if (Object(code).code === "ENOENT")
    throw new TrackFailure("missing-ffmpeg", "its format or its volume needs ffmpeg on this host's PATH");
  if (failure && !Object(failure).syscall?.startsWith("write")) throw failure;
  if (code !== 0) throw new TrackFailure("unplayable", "ffmpeg finds no sound in it");
}

/**
 * Yields an audio file as Opus frames of 20 ms, from `fromMs` on. It needs ffmpeg unless the file is mono or stereo Ogg
 * Opus and `volume` is 1.
 */
export async function* framesOf(
  file: Bytes,
  { volume, fromMs }: { volume: number; fromMs: number },
  opus: Packages["opus"],
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  const rest = file[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let isOver = false; head.length < HEAD_BYTES && !isOver; ) {
    const { value = [], done = false } = await rest.next();
    [head, isOver] = [Buffer.concat([head, Buffer.from(value)]), done];
  }
  async function* whole(): Bytes {
    yield head;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  const isOpus = head.toString("latin1", 28, 36) === "OpusHead" && (head[HEAD_BYTES - 1] ?? 0) <= SOUND.channels;
  if (!isOpus || volume !== 1) return yield* packetsIn(throughFfmpeg(whole(), volume, fromMs, signal));
  yield* inFrames(packetsFrom(packetsIn(whole()), fromMs), opus);
}
