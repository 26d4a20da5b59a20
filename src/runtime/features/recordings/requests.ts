import type { RecordingErrorReason } from "../../../voice/errors.ts";
import type { ChunkSize } from "../../../voice/parts.ts";
import type { StoredChunk } from "../../../voice/splice.ts";
import { now } from "../../platform/clock.ts";
import type { RunAddress } from "../../scope/calls.ts";
import type { Scope } from "../../scope/scope.ts";
import type { RecordingStates } from "./states.ts";
import { ANSWER_MS, type StoredRecording } from "./table.ts";

/**
 * The maximum size of the recordings in the scope's own storage: half of what one object may hold on Cloudflare's Free
 * plan.
 */
const MAX_SCOPE_BYTES = 512 * 1024 * 1024;
const MAX_RECORDINGS = 1000;

export type CallingStep = RunAddress & { step: string };
export type RecordingAnswer<T> = { value: T } | { refused: RecordingErrorReason | "elsewhere" };
export type RecordingRequest = Pick<StoredRecording, "recorder" | "channelId" | "origin" | "settings">;

/** What handlers, in any scope, ask of a guild's recordings. A call that changes something can be repeated. */
export class RecordingRequests {
  readonly #states: RecordingStates;
  readonly #scope: Scope;

  constructor(states: RecordingStates, scope: Scope) {
    this.#states = states;
    this.#scope = scope;
  }

  start({ scope, run, step }: CallingStep, request: RecordingRequest): RecordingAnswer<string> {
    const { table, archive } = this.#states;
    const receipt = `${scope} ${run} ${step}`;
    const earlier = table.startedBy(receipt);
    if (earlier) return { value: earlier.id };
    if (table.summary.live) return { refused: "busy" };
    const place = archive.storageFor(request.recorder);
    const { count, bytes } = table.usage();
    const room = place === "scope" ? MAX_SCOPE_BYTES - bytes : Number.POSITIVE_INFINITY;
    if (count >= MAX_RECORDINGS || request.settings.maxBytes > room) return { refused: "full" };
    if (!this.#scope.claimVoice(request.channelId)) return { refused: "elsewhere" };
    const entry = table.add(this.#scope.guildId ?? "", {
      ...{ ...request, receipt, place, state: "starting", due: now() + ANSWER_MS },
      ...{ duration: 0, bytes: 0, speakers: [], gaps: [], waiters: [] },
    });
    this.#states.move(entry, {});
    return { value: entry.id };
  }

  /**
   * Returns the recording, or why it has failed or is gone. While it is starting or stopping, this returns `undefined`,
   * and the calling run is woken when that is over.
   */
  settled({ scope, run }: CallingStep, id: string): RecordingAnswer<StoredRecording> | undefined {
    const { table } = this.#states;
    const entry = table.get(id);
    if (!entry || entry.state === "deleted") return { refused: "not-recording" };
    if (entry.failure) return { refused: entry.failure };
    if (entry.state !== "starting" && entry.state !== "stopping") return { value: entry };
    const others = entry.waiters.filter((waiter) => waiter.scope !== scope || waiter.run !== run);
    table.save({ ...entry, waiters: [...others, { scope, run }] });
    return undefined;
  }

  /** Returns the live recording, even while it is starting or stopping. */
  live(_: CallingStep): StoredRecording | undefined {
    return this.#states.table.summary.live;
  }

  stop(_: CallingStep, id: string): void {
    const entry = this.#states.table.get(id);
    if (entry?.state === "recording") this.#states.stop(entry, "stopped");
  }

  get(_: CallingStep, id: string): StoredRecording | undefined {
    const entry = this.#states.table.get(id);
    return entry?.startedAt === undefined || entry.state === "deleted" ? undefined : entry;
  }

  list(_: CallingStep, recorder: string, limit: number): StoredRecording[] {
    return this.#states.table.list(recorder, limit);
  }

  /** Deletes a recording. A live recording ends at once, without its `onEnd`. */
  delete(caller: CallingStep, id: string): void {
    const entry = this.get(caller, id);
    if (entry) this.#states.move(entry, { state: "deleted", due: now() });
  }

  sizes(caller: CallingStep, id: string, userId: string): { duration: number; chunks: ChunkSize[] } | undefined {
    const entry = this.get(caller, id);
    return entry && { duration: entry.duration, chunks: this.#states.archive.sizes(entry, userId) };
  }

  /** Returns the user's first chunk between `from` and `to`, or `null` if the recording is gone. */
  async chunk(
    caller: CallingStep,
    id: string,
    userId: string,
    from: number,
    to: number,
  ): Promise<StoredChunk | { missing: string } | undefined | null> {
    const entry = this.get(caller, id);
    return entry ? this.#states.archive.next(entry, userId, from, to) : null;
  }
}
