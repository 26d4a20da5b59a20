import type { Env } from "../../../context/index.ts";
import type { EndReason, RecordingBulletin, RecordingOrder } from "../../../protocol/index.ts";
import { fromBase64, Sequence } from "../../../values/index.ts";
import type { RecorderDefinition, RecordingInput } from "../../../voice/service.ts";
import { firstCustody } from "../../engine/saving.ts";
import { now, toBotTime } from "../../platform/clock.ts";
import type { Scope } from "../../scope/scope.ts";
import type { Signals } from "../waits/signals.ts";
import { Archive } from "./archive.ts";
import { ANSWER_MS, isLive, RecordingTable, type StoredRecording } from "./table.ts";

/**
 * If the bridge's deadline is noticed more than this long after it passed, the Worker was probably down, so that the
 * bridge could not answer. Then the bridge gets more time.
 */
const PUNCTUAL_MS = 5000;
const RETRY_MS = 3_600_000;
const MAX_GAPS = 100;
const UPLOAD_AGAIN_MS = 60_000;
const MAX_BACKLOG_BYTES = 128 * 1024 * 1024;
const CLOCKS_DIFFER_MS = 2000;

/**
 * Moves a guild's recordings through their states, with the calls of handlers, the bulletins of the bridge and the time.
 */
export class RecordingStates {
  readonly table: RecordingTable;
  readonly archive: Archive;
  readonly #scope: Scope;
  /**
   * Does one piece of work at a time, because a recording must not be deleted while one of its chunks is being stored.
   */
  readonly #work = new Sequence();
  #isTidying = false;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.table = new RecordingTable(scope.db);
    this.archive = new Archive(scope.db, scope.env as Env, (name) => this.#optionsOf(name)?.sink);
  }

  get order(): RecordingOrder | undefined {
    const { live } = this.table.summary;
    if (!live || live.state === "stopping") return undefined;
    const { keepMs: _, ...settings } = live.settings;
    return { ...settings, id: live.id, channelId: live.channelId, begun: live.state === "recording" };
  }

  get isSettling(): boolean {
    const { live } = this.table.summary;
    return this.#isTidying || (live !== undefined && live.state !== "recording");
  }

  get next(): number | undefined {
    const { live, next } = this.table.summary;
    if (live && this.#withdrawn(live)) return now();
    return this.#isTidying ? now() + ANSWER_MS : next;
  }

  /** Stores a change of state, and tells the bridge and the runs that wait for it. */
  move(entry: StoredRecording, changes: Partial<StoredRecording>): void {
    const scope = this.#scope;
    this.table.save({ ...entry, ...changes, waiters: [] });
    if (isLive(entry)) scope.interest.changed();
    scope.changed();
    // Wakes the runs that wait for this change. If a call is lost, its run asks again by itself.
    for (const waiter of entry.waiters)
      scope.keepAlive(
        scope
          .at<Signals>(waiter.scope)
          .signal(waiter.run)
          .catch(() => {}),
      );
  }

  stop(entry: StoredRecording, reason: EndReason): void {
    this.move(entry, { state: "stopping", reason, due: now() + ANSWER_MS, stoppedAt: now() - (entry.startedAt ?? 0) });
  }

  wake(time: number): void {
    const { live } = this.table.summary;
    if (live && this.#withdrawn(live)) this.stop(live, "unloaded");
    for (const entry of this.table.due(time)) {
      if (entry.due > time) this.#inBackground(() => this.#catchUp(entry.id));
      else if (entry.state === "recording") this.stop(entry, "time-limit");
      else if (!isLive(entry)) this.#inBackground(() => this.#delete(entry.id));
      else if (time - entry.due > PUNCTUAL_MS) this.table.save({ ...entry, due: time + ANSWER_MS });
      else if (entry.state === "stopping") this.#end(entry, "bridge-lost");
      else this.move(entry, { state: "failed", failure: "no-bridge", due: time + RETRY_MS });
    }
  }

  take(bulletin: RecordingBulletin, again: boolean): Promise<string | undefined> {
    return this.#work.add(async () => {
      const entry = this.table.get(bulletin.id);
      if (!entry || entry.state === "failed" || entry.state === "deleted") return undefined;
      if (bulletin.is === "chunk") return this.#takeChunk(entry, bulletin, again);
      if (bulletin.is === "begun" && entry.state === "starting")
        this.move(entry, {
          state: "recording",
          startedAt: Math.min(now(), toBotTime(bulletin.at)),
          due: now() + entry.settings.maxMs + ANSWER_MS,
        });
      if (bulletin.is === "failed" && entry.state === "starting")
        this.move(entry, { state: "failed", failure: bulletin.reason, due: now() + RETRY_MS });
      if (bulletin.is === "gap" && !entry.gaps.some(({ to }) => to >= bulletin.gap.to)) {
        const last = entry.gaps.length < MAX_GAPS ? undefined : entry.gaps.pop();
        this.table.save({ ...entry, gaps: [...entry.gaps, { ...bulletin.gap, from: (last ?? bulletin.gap).from }] });
      }
      if (bulletin.is === "ended") {
        const ended = { ...entry, duration: Math.max(entry.duration, bulletin.duration) };
        if (isLive(entry))
          this.#end(ended, bulletin.reason === "stopped" ? (entry.reason ?? "stopped") : bulletin.reason);
        else this.table.save(ended);
      }
      return undefined;
    });
  }

  /**
   * Stores a chunk, and returns the id of its `onChunk` run, if any. Chunks are taken even after the recording's end,
   * which may have been declared while the bridge was cut off with audio in its journal.
   */
  async #takeChunk(
    before: StoredRecording,
    bulletin: RecordingBulletin & { is: "chunk" },
    again: boolean,
  ): Promise<string | undefined> {
    const { id, userId, start, duration, through } = bulletin;
    if (start > (before.stoppedAt ?? start) + CLOCKS_DIFFER_MS) return undefined;
    if (!this.archive.has(before, userId, start)) {
      const chunk = { start, duration, file: new Uint8Array(fromBase64(bulletin.data)) };
      const isHeld = before.place === "scope" || before.backlog !== undefined;
      const isUploaded = !isHeld && (await this.#attempt(id, () => this.archive.upload(before, userId, chunk)));
      const entry = this.table.get(id) as StoredRecording;
      if (!entry.speakers.includes(userId)) entry.speakers.push(userId);
      entry.bytes += chunk.file.length;
      entry.duration = Math.max(entry.duration, through);
      if (entry.state === "stopping") entry.due = now() + ANSWER_MS;
      if (!isUploaded && entry.place !== "scope") {
        entry.backlog ??= { bytes: 0, retryAt: now() + UPLOAD_AGAIN_MS };
        entry.backlog.bytes += chunk.file.length;
      }
      this.#scope.db.transaction(() => {
        this.archive.add(entry, userId, chunk, isUploaded);
        this.table.save(entry);
      });
      if (entry.state === "recording" && (entry.backlog?.bytes ?? 0) > MAX_BACKLOG_BYTES)
        this.stop(entry, "storage-failed");
    }
    const { recorder: name, origin, settings } = before;
    if (!this.#optionsOf(name)?.onChunk) return undefined;
    const run = `chunk ${before.number} ${userId} ${start}`;
    const chunk = { userId, start, duration, format: settings.format, quality: settings.quality };
    const input: RecordingInput = { kind: "recording", name, origin, id, chunk };
    this.#scope.runner.take(run, input, { custody: firstCustody({ isSuspect: again }) });
    return run;
  }

  #end(entry: StoredRecording, reason: EndReason): void {
    const { recorder: name, origin, id, settings } = entry;
    // The recording is kept for long enough that the runs which wait for its end can read it.
    this.move(entry, { state: "ended", reason, due: now() + Math.max(settings.keepMs, 2 * ANSWER_MS) });
    if (this.#optionsOf(name)?.onEnd)
      this.#scope.enqueue<RecordingInput>(`recorded ${entry.number}`, { kind: "recording", name, origin, id });
  }

  /**
   * Marks a recording as deleted, and deletes one page of its chunks, so a long recording takes several alarms. Its row
   * goes with the last page.
   */
  async #delete(id: string): Promise<void> {
    const entry: StoredRecording = { ...(this.table.get(id) as StoredRecording), state: "deleted", backlog: undefined };
    this.table.save(entry);
    const shrink = async (): Promise<unknown> => (await this.archive.shrink(entry)) && this.table.remove(entry);
    if (!(await this.#attempt(id, shrink))) this.table.save({ ...entry, due: now() + RETRY_MS });
  }

  async #catchUp(id: string): Promise<void> {
    let isBehind = true;
    const hasWorked = await this.#attempt(id, async () => {
      isBehind = await this.archive.catchUp(this.table.get(id) as StoredRecording);
    });
    const entry = this.table.get(id) as StoredRecording;
    const retryAt = now() + (hasWorked ? 0 : UPLOAD_AGAIN_MS);
    this.table.save({ ...entry, backlog: isBehind && entry.backlog ? { ...entry.backlog, retryAt } : undefined });
  }

  /** Makes a call to the bucket or the sink, logs any failure, and returns whether the call worked. */
  async #attempt(recording: string, call: () => Promise<unknown>): Promise<boolean> {
    const failed = (error: unknown): false => {
      this.#scope.report("storage-failed", error, { recording });
      return false;
    };
    return call().then(() => true, failed);
  }

  /** Starts `work`, unless other background work is under way. Work that is skipped stays due. */
  #inBackground(work: () => Promise<void>): void {
    if (this.#isTidying) return;
    this.#isTidying = true;
    const done = (): void => {
      this.#isTidying = false;
      this.#scope.changed();
    };
    this.#scope.keepAlive(this.#work.add(work).finally(done));
  }

  /**
   * Whether a running recording's extension has been unloaded or disabled. Such a recording is stopped, since nobody
   * else could stop it.
   */
  #withdrawn({ state, recorder }: StoredRecording): boolean {
    return state === "recording" && !this.#scope.registry.recorders.has(recorder);
  }

  #optionsOf(name: string): RecorderDefinition["options"] | undefined {
    return (this.#scope.inventory.recorders.get(name) as RecorderDefinition | undefined)?.options;
  }
}
