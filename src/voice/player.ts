import { type Context, hostOf, innerOf } from "../context/index.ts";
import type { IdLike } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError, InvalidValueError, LimitError } from "../errors/index.ts";
import type { PlayerName } from "../extensions/index.ts";
import { Playback } from "../runtime/features/playing/playback.ts";
import { checkFunction, checkName, toBase64, toMilliseconds } from "../values/index.ts";
import { voiceChannel } from "./channel.ts";
import { PlayerError } from "./errors.ts";
import { type Control, PLAYBACK, type PlayerDefinition, type PlayerOptions, type Track } from "./playback.ts";

const MAX_CLIP_BYTES = 256 * 1024;
const MAX_URL_LENGTH = 2000;
const MAX_TITLE_LENGTH = 256;
const MAX_VOLUME = 2;

/**
 * What to play: either a `url`, which can be an endless stream, or `data`, the bytes of a file of up to 256 KiB. The
 * optional `title` is passed on in the `Track`.
 */
export type TrackSource = { title?: string | undefined } & (
  | { url: string | URL; data?: never }
  | { data: Uint8Array | ArrayBuffer; url?: never }
);

/**
 * Plays audio in voice channels. Each method acts on the queue of the handler's guild. A guild has one queue, which all
 * players share.
 */
export interface Player extends PlayerName {
  /**
   * Joins the voice channel of the handler's user, or `channel` if that is given, and adds a track to the queue.
   * Resolves once the track is queued, without waiting for it to play. `position` is the number of tracks ahead of it.
   *
   * Throws a `PlayerError` if the track cannot be queued, and a `MissingPermissionsError` if the bot may not view the
   * channel, connect or speak.
   */
  play(ctx: Context, source: TrackSource, options?: { channel?: IdLike }): Promise<Track & { position: number }>;
  /**
   * Pauses the current track, and returns it. Returns `undefined` if the queue is empty. After 30 minutes of pause, the
   * bot leaves the channel and empties the queue.
   */
  pause(ctx: Context): Promise<Track | undefined>;
  /** Resumes the current track, and returns it. Returns `undefined` if the queue is empty. */
  resume(ctx: Context): Promise<Track | undefined>;
  /** Ends the current track, and starts the next. Returns the skipped track, or `undefined` if the queue is empty. */
  skip(ctx: Context): Promise<Track | undefined>;
  /** Empties the queue, and leaves the channel. Returns the track that was current, if any. */
  stop(ctx: Context): Promise<Track | undefined>;
  /**
   * Sets the guild's volume, from 0 to 2, until it is set again. 1 leaves the sound unchanged, and any other volume
   * needs ffmpeg on the bridge's host.
   */
  setVolume(ctx: Context, volume: number): Promise<void>;
  /** Returns the track at the front of the queue with the state of playback, or `undefined` if the queue is empty. */
  current(ctx: Context): Promise<(Track & { channelId: string; isPaused: boolean; volume: number }) | undefined>;
  /** Returns the tracks that wait behind the current track. */
  queue(ctx: Context): Promise<Track[]>;
}

function readSource({ url, data, title }: TrackSource): Pick<Track, "url" | "title"> & { clip: string | undefined } {
  const shortened = title === undefined ? undefined : [...String(title)].slice(0, MAX_TITLE_LENGTH).join("");
  const isUrl = url !== undefined && data === undefined;
  const isClip = url === undefined && data !== undefined && Number.isInteger(data.byteLength);
  if (!isUrl && !isClip)
    throw new InvalidValueError("A track has either a `url` or the bytes of a file as `data`. Give one of them.");
  if (data && data.byteLength > MAX_CLIP_BYTES)
    throw new LimitError(
      `This clip has ${data.byteLength} bytes, and the limit is ${MAX_CLIP_BYTES}. Use Ogg Opus, or give its address.`,
      MAX_CLIP_BYTES,
    );
  if (data) return { url: undefined, title: shortened, clip: toBase64(new Uint8Array(data).slice().buffer) };
  const { href = "" } = URL.parse(String(url)) ?? {};
  if (!/^https?:/.test(href) || href.length > MAX_URL_LENGTH) throw new PlayerError("bad-address");
  return { url: href, title: shortened, clip: undefined };
}

/**
 * Defines a player, which plays audio in a voice channel from a queue that survives restarts. List the player in an
 * extension's `players`. Playing needs the Node bridge.
 *
 * ```ts
 * const radio = player("radio", { onStart: (ctx, track) => ctx.send(`Now playing ${track.title}.`) });
 * await radio.play(ctx, { url: "https://radio.example/live.ogg", title: "the news" });
 * ```
 */
export function player(name: string, options: PlayerOptions = {}): Player {
  checkName(name, "A player");
  for (const hook of ["onStart", "onEnd"] as const)
    if (options[hook]) checkFunction(options[hook], `The ${hook} of "${name}"`);
  const leaveAfterMs = toMilliseconds(options.leaveAfter ?? "2m", `The leaveAfter of "${name}"`);
  const queueOf = (ctx: Context) => {
    const host = hostOf(ctx);
    if (!host.has(PLAYBACK) || !host.use(PLAYBACK).has(name))
      throw new DefinitionError(`The player "${name}" is in no extension. Add it to one's \`players\`.`);
    if (!ctx.guild) throw new GuildOnlyError();
    return host.use(PLAYBACK);
  };
  const control = async (ctx: Context, wish: Control): Promise<Track | undefined> => queueOf(ctx).control(wish);
  const made: Player = {
    name,
    kind: "player",
    async play(ctx, source, { channel } = {}) {
      const [queue, sound] = [queueOf(ctx), readSource(source)];
      const channelId = await voiceChannel(ctx, ctx.guild?.id ?? "", channel, ["Speak"], PlayerError);
      return queue.add({ ...sound, player: name, origin: innerOf(ctx).origin, channelId, leaveAfterMs });
    },
    pause: (ctx) => control(ctx, { op: "pause", isPaused: true }),
    resume: (ctx) => control(ctx, { op: "pause", isPaused: false }),
    skip: (ctx) => control(ctx, { op: "skip" }),
    stop: (ctx) => control(ctx, { op: "stop" }),
    async setVolume(ctx, volume) {
      if (!(typeof volume === "number" && volume >= 0 && volume <= MAX_VOLUME))
        throw new InvalidValueError(
          `The volume is ${volume}. Give a number from 0 to ${MAX_VOLUME}, where 1 is normal.`,
        );
      await control(ctx, { op: "volume", volume: Math.round(volume * 100) / 100 });
    },
    async current(ctx) {
      const { tracks, channelId = "", isPaused = false, volume = 1 } = await queueOf(ctx).read(1);
      return tracks[0] && { ...tracks[0], channelId, isPaused, volume };
    },
    queue: async (ctx) => (await queueOf(ctx).read(-1)).tracks.slice(1),
  };
  return Object.assign(made, { feature: Playback, options } satisfies Partial<PlayerDefinition>);
}
