import { Readable } from "node:stream";
import type { AudioResource } from "@discordjs/voice";
import type { OrderedTrack } from "../../../src/protocol/index.ts";
import { reasonOf } from "../../fatal.ts";
import type { Packages } from "../packages.ts";
import { type Download, TrackFailure } from "./download.ts";
import { FRAME_MS, framesOf } from "./frames.ts";

/** The maximum wait for each audio frame of a track, after which the track fails as "stalled". */
const STALL_MS = 15_000;
/**
 * The maximum wait for the first audio frame when a track resumes midway, after which the track fails as "stalled". It
 * is long because all the audio before that point must be read first.
 */
const SEEK_MS = 60_000;
/**
 * When a download of unknown length resumes midway, the audio before that point is skipped. The source may be live, and
 * skipping would then take as long as playing did. So skipping gets this much time, plus 1/`FILE_SPEED` of the audio
 * skipped so far, up to `SEEK_MS - STALL_MS` in all. When that runs out, the track plays from where it is.
 */
const CATCH_UP_MS = 2000;
const FILE_SPEED = 8;
/** A download that breaks off is retried only if it has yielded this much audio, so that a broken URL cannot loop. */
const MIN_PROGRESS_MS = 2000;
const BUFFERED_FRAMES = 250;

export type Fetch = (url: string, signal: AbortSignal) => Promise<Download>;

/** One track at one volume, from some position on, as a resource for the voice library's player. */
export class TrackSound {
  readonly track: OrderedTrack;
  readonly volume: number;
  readonly resource: AudioResource;
  /** Why the sound has ended before the track did. */
  failure: TrackFailure | undefined;
  readonly #fromMs: number;
  readonly #fetch: Fetch;
  readonly #opus: Packages["opus"];
  #request = new AbortController();
  #isClosed = false;

  constructor(track: OrderedTrack, volume: number, fromMs: number, { voice, opus }: Packages, fetch: Fetch) {
    this.track = track;
    this.volume = volume;
    this.#fromMs = fromMs;
    this.#fetch = fetch;
    this.#opus = opus;
    const frames = Readable.from(this.#frames(), { highWaterMark: BUFFERED_FRAMES });
    this.resource = voice.createAudioResource(frames, { inputType: voice.StreamType.Opus });
  }

  get position(): number {
    return this.#fromMs + this.resource.playbackDuration;
  }

  close(): void {
    this.#isClosed = true;
    this.#request.abort();
  }

  /**
   * Yields the track's audio frames. It sets `failure` instead of throwing, so that buffered frames are still played.
   */
  async *#frames(): AsyncGenerator<Buffer> {
    for (let position = this.#fromMs; !this.#isClosed; ) {
      const from = position;
      const request = new AbortController();
      this.#request = request;
      const frames = this.#open(from, request.signal);
      try {
        for (; ; position += FRAME_MS) {
          const { value } = await inTime(frames.next(), position === from && from > 0 ? SEEK_MS : STALL_MS);
          if (!value && position === 0) throw new TrackFailure("unplayable", "it has no sound");
          if (!value) return;
          yield value;
        }
      } catch (error) {
        if (!(error instanceof TrackFailure) && position - from >= MIN_PROGRESS_MS) continue;
        this.failure = error instanceof TrackFailure ? error : new TrackFailure("unreachable", reasonOf(error));
        return;
      } finally {
        request.abort();
        frames.return(undefined).catch(() => {});
      }
    }
  }

  async *#open(fromMs: number, signal: AbortSignal): AsyncGenerator<Buffer> {
    const { url, clip = "" } = this.track;
    const { volume } = this;
    const answer = url === undefined ? undefined : await this.#fetch(url, signal);
    const file = answer?.body ?? Readable.from([Buffer.from(clip, "base64")]);
    const frames = (from: number): AsyncGenerator<Buffer> =>
      framesOf(file, { volume, fromMs: from }, this.#opus, signal);
    const isRadio = Object.keys(answer?.headers ?? {}).some((name) => name.startsWith("icy-"));
    if (isRadio) return yield* frames(0);
    if (!answer || answer.headers["content-length"]) return yield* frames(fromMs);
    const began = performance.now();
    let position = 0;
    let isSeeking = true;
    for await (const frame of frames(0)) {
      const allowedMs = Math.min(CATCH_UP_MS + position / FILE_SPEED, SEEK_MS - STALL_MS);
      isSeeking &&= position < fromMs && performance.now() - began <= allowedMs;
      if (!isSeeking) yield frame;
      position += FRAME_MS;
    }
  }
}

function inTime<T>(work: Promise<T>, ms: number): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const timer = setTimeout(() => reject(new TrackFailure("stalled", `it gave no sound for ${ms / 1000} s`)), ms);
  work.then(resolve, reject).finally(() => clearTimeout(timer));
  return promise;
}
