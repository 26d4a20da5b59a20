import { type IdLike, idOf, type Upload } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type AudioFormat, containerOf, LAYOUTS, type Sound } from "../protocol/audio/index.ts";
import type { EndReason, Gap } from "../protocol/index.ts";
import type { Entry } from "../runtime/features/recordings/table.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import type { Client } from "./client.ts";
import { toParts } from "./parts.ts";
import { type Span, splice, streamOf } from "./splice.ts";

/** The least that Discord allows for a file, whatever the server. */
const UPLOAD_BYTES = 10 * 1024 * 1024;

/** What kind of audio it is. */
export interface Audio {
  readonly format: AudioFormat;
  readonly contentType: string;
  readonly sampleRate: 16000 | 48000;
  readonly channels: 1 | 2;
}

export function audioOf(sound: Sound): Audio {
  return { format: sound.format, contentType: containerOf(sound).contentType, ...LAYOUTS[sound.quality] };
}

/** Which part of a recording to read, and in what form. */
export interface ReadOptions {
  /** A time from the start of the recording. */
  from?: Duration;
  to?: Duration;
  /** `true` gives a file with its headers, WAV for a `pcm` recording. `false` gives bare samples, of `wav` or `pcm`. By default, the recording's own format. */
  encoded?: boolean;
}

/** A stretch of one speaker's audio, which is read only when it is sent. */
export interface RecordingFile extends Upload {
  start: number;
  duration: number;
  data(): Promise<Uint8Array>;
}

/** A recording, as it stood when it was asked for. Times are in milliseconds from its start. */
export interface Recording extends Audio {
  /** It names the guild too, and cannot be guessed. */
  readonly id: string;
  readonly guildId: string;
  /** The voice channel. */
  readonly channelId: string;
  /** Whose handler started it. */
  readonly userId: string | undefined;
  /** In Unix milliseconds. */
  readonly startedAt: number;
  /** Why it ended, or `undefined` while it runs. */
  readonly ended: EndReason | undefined;
  /** While it runs, up to the end of the last chunk. */
  readonly duration: number;
  /** The bytes of all its chunks. */
  readonly size: number;
  /** The ids of those who have said something. */
  readonly speakers: readonly string[];
  readonly gaps: readonly Gap[];
  /** One speaker's audio, as far as it has been recorded when the stream is first read. Every speaker's is equally long. */
  read(user: IdLike, options?: ReadOptions): ReadableStream<Uint8Array>;
  /** One speaker's audio as files to upload: one, unless that would be over `maxBytes`, by default 10 MiB. None, if they said nothing. */
  files(user: IdLike, options?: { name?: string; maxBytes?: number }): Promise<RecordingFile[]>;
  /** Deletes it now. One that still runs ends, without `onEnd`. */
  delete(): Promise<void>;
}

export function recordingOf(client: Client, entry: Entry): Recording {
  const { id, channelId, origin, settings, duration, bytes: size, speakers, gaps } = entry;
  const { format, quality } = settings;
  const audio = audioOf(settings);
  const pieces = (user: string, span: Span, as: AudioFormat): AsyncGenerator<Uint8Array> =>
    splice(containerOf(settings), containerOf({ format: as, quality }), span, ({ from, to }) =>
      client.chunk(id, user, from, to),
    );

  return {
    ...{ ...audio, id, channelId, duration, size, speakers: speakers.filter(Boolean), gaps },
    guildId: origin.guildId as string,
    userId: origin.userId,
    startedAt: entry.startedAt ?? 0,
    ended: entry.state === "ended" ? entry.reason : undefined,

    read(user, options = {}) {
      const { encoded = format !== "pcm" } = options;
      const isBare = format === "wav" || format === "pcm";
      if (!encoded && !isBare)
        throw new DefinitionError(`A Worker cannot decode ${format}. For bare samples, record as "wav" or "pcm".`);
      const userId = idOf(user);
      const from = toMilliseconds(options.from ?? 0, "The `from` of read");
      const to = options.to === undefined ? Number.POSITIVE_INFINITY : toMilliseconds(options.to, "The `to` of read");
      async function* upToNow(): AsyncGenerator<Uint8Array> {
        const span = { from, to: Math.min(to, (await client.latest(id)).duration) };
        yield* pieces(userId, span, !isBare ? format : encoded ? "wav" : "pcm");
      }
      return streamOf(upToNow());
    },

    async files(user, { name = idOf(user), maxBytes = UPLOAD_BYTES } = {}) {
      const parts = await client.parts(id, idOf(user), (chunks, length) =>
        toParts(containerOf(settings), chunks, length, maxBytes),
      );
      return parts.map((span, index) => ({
        name: `${name}${parts.length > 1 ? `-${index + 1}` : ""}.${format}`,
        contentType: audio.contentType,
        start: span.from,
        duration: span.to - span.from,
        data: () => new Response(streamOf(pieces(idOf(user), span, format))).bytes(),
      }));
    },

    delete: () => client.change("delete", id),
  };
}
