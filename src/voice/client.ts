import type { Host } from "../context/index.ts";
import { InvalidValueError } from "../errors/index.ts";
import type { RecordingAnswer, RecordingRequests } from "../runtime/features/recordings/requests.ts";
import type { StoredRecording } from "../runtime/features/recordings/table.ts";
import { PlayerError, RecordingError } from "./errors.ts";
import type { ChunkSize } from "./parts.ts";
import { RECORDINGS } from "./service.ts";
import type { StoredChunk, TimeSpan } from "./splice.ts";

type RequestArgs<Method extends keyof RecordingRequests> =
  Parameters<RecordingRequests[Method]> extends [unknown, ...infer Rest] ? Rest : never;
type Result<Method extends keyof RecordingRequests> = Promise<Awaited<ReturnType<RecordingRequests[Method]>>>;

/**
 * Returns the value that a guild's recordings have answered with. If they refused the request, throws a
 * `RecordingError` or a `PlayerError`, which a command reports to the user.
 */
export function accepted<T>(answer: RecordingAnswer<T>): T {
  if ("value" in answer) return answer.value;
  throw answer.refused === "elsewhere" ? new PlayerError("elsewhere") : new RecordingError(answer.refused);
}

/** A run's access to one guild's recordings. It sends each request to `RecordingRequests` in that guild's scope. */
export class Client {
  readonly #host: Host;
  readonly guildId: string;

  constructor(host: Host, guildId: string) {
    this.#host = host;
    this.guildId = guildId;
  }

  /** Returns a client for the guild that a recording's id names, or `undefined` if the text is not such an id. */
  static of(host: Host, id: string): Client | undefined {
    const guildId = /^(\d{1,20})-\d{1,9}-[\da-f]{12}$/.exec(id)?.[1];
    return guildId ? new Client(host, guildId) : undefined;
  }

  read<Method extends "live" | "get" | "list">(method: Method, ...args: RequestArgs<Method>): Result<Method> {
    return this.#host.use(RECORDINGS).ask(this.guildId, { method, args }, "read") as Result<Method>;
  }

  change<Method extends "start" | "stop" | "delete">(method: Method, ...args: RequestArgs<Method>): Result<Method> {
    return this.#host.use(RECORDINGS).ask(this.guildId, { method, args }, "write") as Result<Method>;
  }

  /**
   * Waits, as durably as `ctx.sleep`, while the recording is starting or stopping, and then returns it. Throws a
   * `RecordingError` if it could not start or has been deleted.
   */
  async settled(id: string): Promise<StoredRecording> {
    const answer = await this.#host.use(RECORDINGS).ask(this.guildId, { method: "settled", args: [id] }, "wait");
    return accepted(answer as RecordingAnswer<StoredRecording>);
  }

  /**
   * Returns a recording's current entry, or throws if it has been deleted. This takes no step, so each pass reads it
   * afresh, like the audio from `chunk`, which is too large for a run's history.
   */
  async latest(id: string): Promise<StoredRecording> {
    return (await this.#peek("get", id)) ?? gone(id);
  }

  async chunk(id: string, userId: string, from: number, to: number): Promise<StoredChunk | undefined> {
    const chunk = await this.#peek("chunk", id, userId, from, to);
    if (chunk && "missing" in chunk) throw new InvalidValueError(chunk.missing);
    return chunk === null ? gone(id) : chunk;
  }

  /**
   * Returns the time spans, one for each file, into which `cut` divides a speaker's chunks. This is a step, so that a
   * replay cuts a running recording into the same files.
   */
  parts(id: string, userId: string, cut: (chunks: ChunkSize[], duration: number) => TimeSpan[]): Promise<TimeSpan[]> {
    return this.#host.steps.decide(`parts ${id} ${userId}`, async () => {
      const { chunks, duration } = (await this.#peek("sizes", id, userId)) ?? gone(id);
      return cut(chunks, duration);
    });
  }

  #peek<Method extends "get" | "chunk" | "sizes">(method: Method, ...args: RequestArgs<Method>): Result<Method> {
    return this.#host.use(RECORDINGS).ask(this.guildId, { method, args }, "peek") as Result<Method>;
  }
}

function gone(id: string): never {
  throw new InvalidValueError(
    `Recording ${id} has been deleted. Read it sooner, or give its recorder a longer \`keep\`.`,
  );
}
