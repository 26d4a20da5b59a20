import { setImmediate as breathe } from "node:timers/promises";
import type { OpusDecoderHandle } from "libopus-wasm";
import { containerOf, fileOf, LAYOUTS, type Sound } from "../../src/protocol/audio/index.ts";
import { type Encoder, encoderFor, FRAMES_PER_TURN } from "./encoders.ts";
import type { Packages } from "./packages.ts";
import { isSilence, type PositionedPacket, SAMPLES_PER_MS, Timeline } from "./timeline.ts";

const LONGEST_PACKET_MS = 120;
/** How much of the next chunk the encoder is given. Without it, two chunks would meet with a click. */
const LOOK_AHEAD_MS = 120;
/** The longest packet loss that the Opus decoder conceals. A longer loss becomes silence. */
const CONCEALED_MS = 100;

const isSilent = (pcm: Int16Array): boolean => pcm.every((sample) => sample === 0);

/** One speaker's part of a recording. */
export class SpeakerTrack {
  readonly timeline = new Timeline();
  readonly #opus: Packages["opus"];
  readonly #sound: Sound;
  readonly #onDamaged: () => void;
  #decoder: OpusDecoderHandle | undefined;
  #encoder: Encoder | undefined;
  /** The last packet that was decoded. */
  #last: { sequence: number; end: number } | undefined;
  /** The samples that have been decoded beyond the end of the last chunk. */
  #overhang: Int16Array = new Int16Array();

  constructor(opus: Packages["opus"], sound: Sound, onDamaged: () => void) {
    this.#opus = opus;
    this.#sound = sound;
    this.#onDamaged = onDamaged;
  }

  /**
   * Encodes the speaker's audio between these times as a file. Returns `undefined` if the speaker said nothing in it.
   * Each call must begin where the last one ended.
   */
  async cut(fromMs: number, toMs: number): Promise<Uint8Array | undefined> {
    const packets = this.timeline.take((toMs + LOOK_AHEAD_MS) * SAMPLES_PER_MS);
    if (packets.every(isSilence) && isSilent(this.#overhang)) return void this.close();
    this.#decoder ??= await this.#opus.createDecoder(LAYOUTS[this.#sound.quality]);
    const pcm = await this.#decode(this.#decoder, packets, fromMs, toMs);
    if (isSilent(pcm)) return void this.#closeEncoder();
    this.#encoder ??= await encoderFor(this.#sound, this.#opus);
    return fileOf(containerOf(this.#sound), await this.#encoder.encode(pcm, this.#overhang));
  }

  /** Frees the codecs. They are created again when the speaker next speaks. */
  close(): void {
    this.#decoder?.free();
    this.#decoder = this.#last = undefined;
    this.#closeEncoder();
  }

  #closeEncoder(): void {
    this.#encoder?.free?.();
    this.#encoder = undefined;
  }

  async #decode(
    decoder: OpusDecoderHandle,
    packets: PositionedPacket[],
    fromMs: number,
    toMs: number,
  ): Promise<Int16Array> {
    const { sampleRate, channels } = LAYOUTS[this.#sound.quality];
    const perMs = sampleRate / 1000;
    const length = (toMs - fromMs) * perMs * channels;
    const pcm = new Int16Array(length + (LOOK_AHEAD_MS + LONGEST_PACKET_MS) * perMs * channels);
    pcm.set(this.#overhang);
    const offsetOf = (at: number): number => Math.round((at / SAMPLES_PER_MS - fromMs) * perMs) * channels;
    const frame = 20 * SAMPLES_PER_MS;

    for (const [index, packet] of packets.entries()) {
      if (index % FRAMES_PER_TURN === 0) await breathe();
      const { at, sequence } = packet;
      const last = this.#last;
      if (last && sequence !== (last.sequence + 1) % 2 ** 16 && at - last.end <= CONCEALED_MS * SAMPLES_PER_MS) {
        for (let hole = last.end; hole + frame <= at; hole += frame) {
          pcm.set(decoder.decodePacketLoss(20 * perMs), offsetOf(hole));
        }
      }
      try {
        const samples = decoder.decode(packet.opus);
        // A silence packet's samples are left out: the decoder goes on humming, at a level that would count as sound.
        if (!isSilence(packet)) pcm.set(samples, offsetOf(at));
        this.#last = { sequence, end: at + (samples.length / channels / perMs) * SAMPLES_PER_MS };
      } catch {
        this.#onDamaged();
      }
    }
    this.#overhang = pcm.slice(length);
    return pcm.subarray(0, length);
  }
}
