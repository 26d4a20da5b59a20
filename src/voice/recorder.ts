import { Context, hostOf, innerOf } from "../context/index.ts";
import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError, LimitError } from "../errors/index.ts";
import type { RecorderName } from "../extensions/index.ts";
import { Recordings } from "../runtime/features/recordings/recordings.ts";
import { checkFunction, checkName } from "../values/index.ts";
import { voiceChannel } from "./channel.ts";
import { type Chunk, chunkOf } from "./chunk.ts";
import { accepted, Client } from "./client.ts";
import { RecordingError } from "./errors.ts";
import { type Recording, recordingOf } from "./recording.ts";
import { RECORDINGS, type RecorderDefinition } from "./service.ts";
import { type RecordingOptions, readSettings } from "./settings.ts";
import type { Sink } from "./sink.ts";

const MAX_LISTED = 50;

/**
 * The options of `recorder`. In the callbacks, `ctx` has the recorded guild, and the user of the handler that started
 * the recording. It has that handler's channel too, if the handler ran in the recorded guild.
 */
export interface RecorderOptions extends RecordingOptions {
  /**
   * Where to store the chunks. The default is the R2 bucket bound as `RECORDINGS`, or else the guild's Durable Object.
   */
  sink?: Sink;
  /**
   * Runs once for each chunk of each speaker's audio, as the chunk arrives. A stretch without speech makes no chunk.
   */
  onChunk?(ctx: Context, chunk: Chunk): unknown;
  /** Runs once when a recording has ended. `recording.ended` says why. */
  onEnd?(ctx: Context, recording: Recording): unknown;
}

/** Chooses the guild that a recorder's method acts on. */
export interface InGuild {
  /** The default is the handler's guild. A handler without a guild, such as a loop or a route, passes one here. */
  guild?: IdLike;
}

/**
 * The options of `Recorder.start`. They override the recorder's own options for this recording, except that `users` and
 * `except` cannot bring back anyone whom the recorder's lists leave out.
 */
export interface StartOptions extends RecordingOptions, InGuild {
  /** The voice channel to record. The default is the channel that the handler's user is in. */
  channel?: IdLike;
  /**
   * Runs before the bot joins the channel, once its permissions have been checked and no other recording is running.
   * Use it to tell people that they will be recorded. If it throws, the recording does not start.
   */
  beforeJoin?(channelId: string): unknown;
}

/**
 * Starts, stops and finds the recordings of one recorder. The recorder's callbacks run in the recorded guild's scope.
 */
export interface Recorder extends RecorderName {
  /**
   * Joins a voice channel, and resolves once the recording has begun. A guild can have one recording at a time. Throws
   * a `MissingPermissionsError` if the bot may not view the channel or connect, a `PlayerError` if it has tracks to
   * play in another channel, and a `RecordingError` if the recording cannot begin for another reason.
   */
  start(ctx: Context, options?: StartOptions): Promise<Recording>;
  /**
   * Ends the recording, and returns it once the bridge has delivered its last chunk, or has been silent for 30 seconds.
   * Throws a `RecordingError` if this recorder is not recording in the guild.
   */
  stop(ctx: Context, where?: InGuild): Promise<Recording>;
  /** Returns this recorder's running recording in the guild, or `undefined` if there is none. */
  current(ctx: Context, where?: InGuild): Promise<Recording | undefined>;
  /**
   * Returns this recorder's recording with this id, or `undefined` if there is none or it has been deleted. A handler
   * in a guild finds only that guild's recordings, unless it passes another `guild`.
   */
  get(ctx: Context, id: string, where?: InGuild): Promise<Recording | undefined>;
  /**
   * Returns this recorder's recordings in the guild, newest first. `limit` is 50 by default, and a higher limit throws
   * a `LimitError`.
   */
  list(ctx: Context, query?: InGuild & { limit?: number }): Promise<Recording[]>;
}

/**
 * Defines a recorder, which records each speaker in a voice channel separately. List the recorder in an extension's
 * `recorders`, and call its `start` and `stop` from your handlers. Recording needs the Node bridge.
 *
 * ```ts
 * const meeting = recorder("meeting", {
 *   async onEnd(ctx, recording) {
 *     for (const user of recording.speakers)
 *       for (const file of await recording.files(user)) await ctx.send({ files: [file] });
 *   },
 * });
 * await meeting.start(ctx, { beforeJoin: (channelId) => ctx.reply(`I am about to record <#${channelId}>.`) });
 * ```
 */
export function recorder(name: string, options: RecorderOptions = {}): Recorder {
  checkName(name, "A recorder");
  readSettings(name, options);
  const { onChunk, onEnd, sink } = options;
  for (const hook of ["onChunk", "onEnd"] as const)
    if (options[hook]) checkFunction(options[hook], `The ${hook} of "${name}"`);
  if (sink && ![sink.put, sink.get, sink.delete].every((method) => typeof method === "function"))
    throw new DefinitionError(`The sink of "${name}" lacks put, get or delete. To only pass chunks on, use onChunk.`);

  const clientIn = (ctx: Context, where: InGuild): Client => new Client(hostOf(ctx), guildIdOf(ctx, where));
  const made: Recorder = {
    name,
    kind: "recorder",
    async start(ctx, given = {}) {
      const { host, origin: own } = innerOf(ctx);
      if (!host.has(RECORDINGS) || !host.use(RECORDINGS).hasRecorder(name))
        throw new DefinitionError(`The recorder "${name}" is in no extension. Add it to one's \`recorders\`.`);
      const chosen = Object.entries(given).filter(([, value]) => value !== undefined);
      const { users: allowed, except } = readSettings(name, options);
      const settings = readSettings(name, { ...options, ...Object.fromEntries(chosen) });
      settings.except = [...new Set([...except, ...settings.except])];
      settings.users = settings.users?.filter((id) => allowed?.includes(id) ?? true);
      const guildId = guildIdOf(ctx, given);
      const channelId = await voiceChannel(ctx, guildId, given.channel, [], RecordingError);
      const origin = { guildId, userId: own.userId, channelId: own.guildId === guildId ? own.channelId : undefined };
      const client = clientIn(ctx, given);
      if (given.beforeJoin && (await client.read("live"))) throw new RecordingError("busy");
      await given.beforeJoin?.(channelId);
      const id = accepted(await client.change("start", { recorder: name, channelId, origin, settings }));
      return recordingOf(client, await client.settled(id));
    },
    async stop(ctx, where = {}) {
      const client = clientIn(ctx, where);
      const live = await client.read("live");
      if (live?.recorder !== name) throw new RecordingError("not-recording");
      if (live.state === "starting") await client.settled(live.id);
      await client.change("stop", live.id);
      return recordingOf(client, await client.settled(live.id));
    },
    async current(ctx, where = {}) {
      const client = clientIn(ctx, where);
      const live = await client.read("live");
      return live?.recorder === name && live.state !== "starting" ? recordingOf(client, live) : undefined;
    },
    async get(ctx, id, { guild = ctx.guild } = {}) {
      const client = Client.of(hostOf(ctx), id);
      if (guild && client?.guildId !== idOf(guild)) return undefined;
      const entry = await client?.read("get", id);
      return client && entry?.recorder === name ? recordingOf(client, entry) : undefined;
    },
    async list(ctx, { limit = MAX_LISTED, ...where } = {}) {
      if (!(Number.isInteger(limit) && limit >= 0 && limit <= MAX_LISTED))
        throw new LimitError(
          `A list of recordings has ${MAX_LISTED} at most. Store the ids of older ones.`,
          MAX_LISTED,
        );
      const client = clientIn(ctx, where);
      return (await client.read("list", name, limit)).map((entry) => recordingOf(client, entry));
    },
  };

  const definition: Omit<RecorderDefinition, "name" | "kind"> = {
    feature: Recordings,
    options,
    async run(host, { id, chunk }) {
      const ctx = new Context(host);
      if (chunk) return onChunk?.(ctx, chunkOf(clientIn(ctx, {}), id, chunk));
      const recording = await made.get(ctx, id);
      return recording && onEnd?.(ctx, recording);
    },
  };
  return Object.assign(made, definition);
}

function guildIdOf(ctx: Context, { guild = ctx.guild }: InGuild): string {
  if (guild === undefined) throw new GuildOnlyError();
  return idOf(guild);
}
