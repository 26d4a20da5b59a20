import { type IdLike, idOf, type Upload } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type AudioFormat, containerOf, LAYOUTS, type Sound } from "../protocol/audio/index.ts";
import type { EndReason, Gap } from "../protocol/index.ts";
import type { StoredRecording } from "../runtime/features/recordings/table.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import type { Client } from "./client.ts";
import { toParts } from "./parts.ts";
import { splice, streamOf, type TimeSpan } from "./splice.ts";

/** The default `maxBytes` of `Recording.files`: a size that Discord accepts as an upload in every guild. */
const UPLOAD_BYTES = 10 * 1024 * 1024;

/** The format of a recording's or a chunk's audio. */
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
  /** Where to begin, as a time from the start of the recording. The default is the start. */
  from?: Duration;
  /** Where to end, as a time from the start of the recording. The default is the end of the audio so far. */
  to?: Duration;
  /**
   * With `true`, the result is a file with headers, which for a `pcm` recording is WAV. With `false`, it is raw
   * samples, which only a `wav` or `pcm` recording can provide. By default, the result is in the recording's own
   * format.
   */
  encoded?: boolean;
}

/**
 * A stretch of one speaker's audio, as a file to put in a message's `files`. The audio is not read until the file is
 * sent or `data` is called.
 */
export interface RecordingFile extends Upload {
  /** When the file's audio begins, in milliseconds from the start of the recording. */
  start: number;
  duration: number;
  /** Reads the whole file. */
  data(): Promise<Uint8Array>;
}

/**
 * A snapshot of a recording. Its fields do not change while the recording goes on. Durations and the times of gaps are
 * in milliseconds.
 */
export interface Recording extends Audio {
  /** The recording's id, which includes the guild's id and cannot be guessed. */
  readonly id: string;
  readonly guildId: string;
  /** The id of the recorded voice channel. */
  readonly channelId: string;
  /** The id of the user whose command or event started the recording, if there was one. */
  readonly userId: string | undefined;
  /** When the recording began, in Unix milliseconds. */
  readonly startedAt: number;
  /** Why the recording ended, or `undefined` while it runs. */
  readonly ended: EndReason | undefined;
  /** The length in milliseconds. While the recording runs, it is counted up to the end of the latest chunk. */
  readonly duration: number;
  /** The total size of the recording's chunks, in bytes. */
  readonly size: number;
  /** The ids of the users who have said something. */
  readonly speakers: readonly string[];
  /** The stretches in which the bot could not hear the channel. */
  readonly gaps: readonly Gap[];
  /**
   * Returns one speaker's audio as a stream of one file. It covers what has been recorded when the stream is first
   * read. Silence keeps its length, so the files of all speakers line up.
   */
  read(user: IdLike, options?: ReadOptions): ReadableStream<Uint8Array>;
  /**
   * Returns one speaker's audio as files to upload. There is one file, unless it would be larger than `maxBytes`, which
   * is 10 MiB by default. The list is empty if the speaker said nothing. `name` is the file name without its extension,
   * and is the user's id by default. Several files are numbered, as in `name-1.ogg`.
   */
  files(user: IdLike, options?: { name?: string; maxBytes?: number }): Promise<RecordingFile[]>;
  /** Deletes the recording now. If it is still running, it ends, and `onEnd` is not called. */
  delete(): Promise<void>;
}

export function recordingOf(client: Client, entry: StoredRecording): Recording {
  const { id, channelId, origin, settings, duration, bytes: size, speakers, gaps } = entry;
  const { format, quality } = settings;
  const audio = audioOf(settings);
  const pieces = (user: string, span: TimeSpan, as: AudioFormat): AsyncGenerator<Uint8Array> =>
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
      const pcmFormat = encoded ? "wav" : "pcm";
      async function* upToNow(): AsyncGenerator<Uint8Array> {
        const span = { from, to: Math.min(to, (await client.latest(id)).duration) };
        yield* pieces(userId, span, isBare ? pcmFormat : format);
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
