import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type AudioFormat, bytesPerMs, containerOf, FORMATS, LAYOUTS, type Quality } from "../protocol/audio/index.ts";
import { MAX_SPEAKERS, type RecordingOrder } from "../protocol/index.ts";
import { type Duration, formatDuration, toMilliseconds } from "../values/index.ts";

const MIB = 1024 * 1024;
/**
 * The maximum size of an uncompressed chunk, which limits the `chunk` option for `wav`, `pcm` and `flac`. A chunk must
 * fit in one event as base64, and in one database row as bytes.
 */
const MAX_CHUNK_BYTES = MIB;
/** The maximum length of a recording. A WAV file of full quality then just fits the format's limit of 4 GiB. */
const MAX_DURATION_MS = 6 * 3_600_000;
const MAX_EXCEPTIONS = 1000;

/** The settings of a recording. Pass them to `recorder`, or to `start` to override the recorder's. */
export interface RecordingOptions {
  /** The file format. The default is `ogg`, which holds Opus. */
  format?: AudioFormat;
  /** The sample rate and the number of channels. The default is `full`, which is 48 kHz stereo. */
  quality?: Quality;
  /**
   * How much time each chunk covers. A recording arrives and is stored in chunks. The default is 10 seconds, or 5
   * seconds for `wav`, `pcm` and `flac` of full quality.
   */
  chunk?: Duration;
  /** The only users to record. By default, everyone who speaks is recorded. */
  users?: readonly IdLike[];
  /** The users who are never recorded. */
  except?: readonly IdLike[];
  /** The recording ends by itself after this long. The default is 1 hour, and the maximum is 6 hours. */
  maxDuration?: Duration;
  /** The recording ends before the total size of its chunks exceeds this many bytes. The default is 128 MiB. */
  maxBytes?: number;
  /** How long after its end the recording is deleted, but no sooner than a minute. The default is 7 days. */
  keep?: Duration;
}

export interface RecordingSettings extends Omit<RecordingOrder, "id" | "channelId" | "begun"> {
  keepMs: number;
}

export function readSettings(name: string, options: RecordingOptions): RecordingSettings {
  const { format = "ogg", quality = "full", maxBytes = 128 * MIB } = options;
  const what = (option: string): string => `The \`${option}\` of recorder "${name}"`;
  for (const [option, value, known] of [
    ["format", format, FORMATS],
    ["quality", quality, LAYOUTS],
  ] as const) {
    if (!Object.hasOwn(known, value))
      throw new DefinitionError(
        `${what(option)} is ${JSON.stringify(value)}. Use one of ${Object.keys(known).join(", ")}.`,
      );
  }
  if (!Number.isSafeInteger(maxBytes) || maxBytes <= 0)
    throw new DefinitionError(`${what("maxBytes")} is ${maxBytes}. Give a whole number above 0.`);

  const { frameMs } = containerOf({ format, quality });
  const frames = (option: string, duration: Duration, max: number): number => {
    const ms = toMilliseconds(duration, what(option));
    if (ms >= 200 && ms <= max) return Math.ceil(ms / frameMs) * frameMs;
    throw new DefinitionError(
      `${what(option)} is ${formatDuration(ms)}. For ${format} of ${quality} quality, give 200ms to ${formatDuration(max)}.`,
    );
  };
  const ids = (option: string, users: readonly IdLike[], max: number): string[] => {
    const list = Array.isArray(users) ? users.map(idOf) : undefined;
    if (list && list.length <= max) return list;
    throw new DefinitionError(`${what(option)} must be a list of users or their ids, ${max} at most.`);
  };
  // A chunk must fit in `MAX_CHUNK_BYTES` even at worst, so FLAC counts as uncompressed: it cannot shrink noise.
  const isCompressed = format === "ogg" || format === "mp3";
  const longest = isCompressed ? 60_000 : Math.floor(MAX_CHUNK_BYTES / bytesPerMs(quality) / 1000) * 1000;
  return {
    format,
    quality,
    chunkMs: frames("chunk", options.chunk ?? Math.min(10_000, longest), longest),
    maxMs: frames("maxDuration", options.maxDuration ?? "1h", MAX_DURATION_MS),
    maxBytes,
    users: options.users && ids("users", options.users, MAX_SPEAKERS),
    except: ids("except", options.except ?? [], MAX_EXCEPTIONS),
    keepMs: toMilliseconds(options.keep ?? "7d", what("keep")),
  };
}
