import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type AudioFormat, bytesPerMs, containerOf, FORMATS, LAYOUTS, type Quality } from "../protocol/audio/index.ts";
import { MAX_SPEAKERS, type RecordingOrder } from "../protocol/index.ts";
import { type Duration, formatDuration, toMilliseconds } from "../values/index.ts";

const MIB = 1024 * 1024;
/** In base64 it still fits in an event, and as it is, in a row. */
const MAX_CHUNK_BYTES = MIB;
/** A WAV file of full quality is then just within its 4 GiB. */
const MAX_DURATION_MS = 6 * 3_600_000;
const MAX_EXCEPTIONS = 1000;

/** How to record. A recorder has these, and each `start` can override them. */
export interface RecordingOptions {
  /** By default `ogg`, which holds Opus. */
  format?: AudioFormat;
  /** By default `full`. */
  quality?: Quality;
  /** The length of a chunk: 10 seconds by default, and 5 where the audio is of full quality and not compressed. */
  chunk?: Duration;
  /** Only these are recorded. By default, all who speak. */
  users?: readonly IdLike[];
  /** These are never recorded. */
  except?: readonly IdLike[];
  /** The recording ends by itself after this long: an hour by default. */
  maxDuration?: Duration;
  /** It ends before its chunks together pass this size: 128 MiB by default. */
  maxBytes?: number;
  /** It is deleted this long after its end: a week by default. */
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
  // Noise does not shrink as FLAC.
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
