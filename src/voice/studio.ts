import type { Env, RecordingsRequest } from "../context/index.ts";
import type { EndReason, RecordingNotice, RecordingOrder } from "../protocol/index.ts";
import { now } from "../runtime/clock.ts";
import type { RunAddress } from "../runtime/peers.ts";
import type { Recordings } from "../runtime/recordings.ts";
import type { ScopeCore } from "../runtime/scope-core.ts";
import { fromBase64 } from "../values/index.ts";
import { Archive } from "./archive.ts";
import { Desk } from "./desk.ts";
import { ANSWER_MS, type Entry, isLive, Ledger } from "./ledger.ts";
import type { RecorderOptions } from "./recorder.ts";

/** A deadline that is noticed later than this has passed while the Worker was down, and the bridge could not answer. */
const PUNCTUAL_MS = 5000;
const RETRY_MS = 3_600_000;
const MAX_GAPS = 100;

/** Carries a guild's recordings through their states, on the word of handlers, the bridge and the clock. */
export class Studio implements Recordings {
  readonly ledger: Ledger;
  readonly archive: Archive;
  readonly #scope: ScopeCore;
  readonly #desk: Desk;
  /** A recording must not be deleted while one of its chunks is being stored. */
  #queue: Promise<unknown> = Promise.resolve();
  #isDeleting = false;

  constructor(scope: ScopeCore) {
    this.#scope = scope;
    this.ledger = new Ledger(scope.db);
    this.archive = new Archive(scope.db, scope.env as Env, (name) => this.#optionsOf(name)?.sink);
    this.#desk = new Desk(this, scope.name.slice("guild:".length));
  }

  get order(): RecordingOrder | undefined {
    const { live } = this.ledger.summary;
    if (!live || live.state === "stopping") return undefined;
    const { keepMs: _, ...settings } = live.settings;
    return { ...settings, id: live.id, channelId: live.channelId, begun: live.state === "recording" };
  }

  get isSettling(): boolean {
    const { live } = this.ledger.summary;
    return this.#isDeleting || (live !== undefined && live.state !== "recording");
  }

  get next(): number | undefined {
    const { live, next } = this.ledger.summary;
    if (live && this.#withdrawn(live)) return now();
    return this.#isDeleting ? now() + ANSWER_MS : next;
  }

  async answer({ method, args }: RecordingsRequest, caller: RunAddress & { step: string }): Promise<unknown> {
    const answer = this.#desk[method as keyof Desk] as (...args: unknown[]) => unknown;
    return answer.call(this.#desk, caller, ...args);
  }

  /** Stores a change of state, and tells the bridge and the runs that wait for it. */
  move(entry: Entry, changes: Partial<Entry>): void {
    const scope = this.#scope;
    this.ledger.save({ ...entry, ...changes, waiters: [] });
    if (isLive(entry)) scope.interest.changed();
    scope.changed();
    // A run that misses its signal asks again by itself.
    for (const waiter of entry.waiters)
      scope.keepAlive(
        scope
          .peer(waiter.scope)
          .signal(waiter.run)
          .catch(() => {}),
      );
  }

  stop(entry: Entry, reason: EndReason): void {
    this.move(entry, { state: "stopping", reason, due: now() + ANSWER_MS });
  }

  wake(time: number): void {
    const { live } = this.ledger.summary;
    if (live && this.#withdrawn(live)) this.stop(live, "unloaded");
    for (const entry of this.ledger.due(time)) {
      if (entry.state === "recording") this.stop(entry, "time-limit");
      else if (!isLive(entry)) this.#scope.keepAlive(this.#delete(entry));
      else if (time - entry.due > PUNCTUAL_MS) this.ledger.save({ ...entry, due: time + ANSWER_MS });
      else if (entry.state === "stopping") this.#end(entry, "bridge-lost");
      else this.move(entry, { state: "failed", failure: "no-bridge", due: time + RETRY_MS });
    }
  }

  take(notice: RecordingNotice, again: boolean): Promise<string | undefined> {
    return this.#inTurn(async () => {
      const entry = this.ledger.get(notice.id);
      if (!entry || entry.state === "failed" || entry.state === "deleted") return undefined;
      if (notice.is === "chunk") return this.#takeChunk(entry, notice, again);
      if (notice.is === "begun" && entry.state === "starting")
        this.move(entry, { state: "recording", startedAt: now(), due: now() + entry.settings.maxMs + ANSWER_MS });
      if (notice.is === "failed" && entry.state === "starting")
        this.move(entry, { state: "failed", failure: notice.reason, due: now() + RETRY_MS });
      if (notice.is === "gap" && !entry.gaps.some(({ to }) => to >= notice.gap.to)) {
        const last = entry.gaps.length < MAX_GAPS ? undefined : entry.gaps.pop();
        this.ledger.save({ ...entry, gaps: [...entry.gaps, { ...notice.gap, from: (last ?? notice.gap).from }] });
      }
      if (notice.is === "ended") {
        const ended = { ...entry, duration: Math.max(entry.duration, notice.duration) };
        if (isLive(entry)) this.#end(ended, notice.reason === "stopped" ? (entry.reason ?? "stopped") : notice.reason);
        else this.ledger.save(ended);
      }
      return undefined;
    });
  }

  /** Also after its end, which may have been declared while the bridge was cut off with audio in its journal. */
  async #takeChunk(
    before: Entry,
    notice: RecordingNotice & { is: "chunk" },
    again: boolean,
  ): Promise<string | undefined> {
    const { id, userId, start, duration, through } = notice;
    if (!this.archive.has(before, userId, start)) {
      const chunk = { start, duration, file: new Uint8Array(fromBase64(notice.data)) };
      await this.archive.upload(before, userId, chunk);
      const entry = this.ledger.get(id) as Entry;
      if (!entry.speakers.includes(userId)) entry.speakers.push(userId);
      entry.bytes += chunk.file.length;
      entry.duration = Math.max(entry.duration, through);
      if (entry.state === "stopping") entry.due = now() + ANSWER_MS;
      this.#scope.db.transaction(() => {
        this.archive.add(entry, userId, chunk);
        this.ledger.save(entry);
      });
    }
    const { recorder: name, origin, settings } = before;
    if (!this.#optionsOf(name)?.onChunk) return undefined;
    const run = `chunk ${before.number} ${userId} ${start}`;
    const chunk = { userId, start, duration, format: settings.format, quality: settings.quality };
    this.#scope.runner.take(run, { kind: "recording", name, origin, id, chunk }, again);
    return run;
  }

  #end(entry: Entry, reason: EndReason): void {
    const { recorder: name, origin, id, settings } = entry;
    // Those who wait for the end must have time to read it.
    this.move(entry, { state: "ended", reason, due: now() + Math.max(settings.keepMs, 2 * ANSWER_MS) });
    if (this.#optionsOf(name)?.onEnd)
      this.#scope.enqueue(`recorded ${entry.number}`, { kind: "recording", name, origin, id });
  }

  /** A page of chunks at a time, so that a long recording takes several alarms. */
  async #delete({ id }: Entry): Promise<void> {
    if (this.#isDeleting) return;
    this.#isDeleting = true;
    await this.#inTurn(async () => {
      const entry: Entry = { ...(this.ledger.get(id) as Entry), state: "deleted" };
      this.ledger.save(entry);
      try {
        if (await this.archive.shrink(entry)) this.ledger.remove(entry);
      } catch (error) {
        this.#scope.report("recording-not-deleted", error, { recording: id });
        this.ledger.save({ ...entry, due: now() + RETRY_MS });
      }
    }).finally(() => {
      this.#isDeleting = false;
      this.#scope.changed();
    });
  }

  /** Nobody could stop a recording whose extension has been unloaded or disabled. */
  #withdrawn({ state, recorder }: Entry): boolean {
    return state === "recording" && !this.#scope.registry.recorders.has(recorder);
  }

  #optionsOf(name: string): RecorderOptions | undefined {
    return (this.#scope.catalog.recorders.get(name) as { options?: RecorderOptions } | undefined)?.options;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }
}
