import { type Envelope, GRACE_MS, MAX_BATCH_EVENTS } from "../../protocol/index.ts";
import { isSnowflake, Sequence, timeOf } from "../../values/index.ts";
import { firstCustody, type Traits, timeOnBridge } from "../engine/saving.ts";
import { now } from "../platform/clock.ts";
import type { StoredCache } from "../storage/cache.ts";
import type { Receipt } from "./calls.ts";
import type { RunInput } from "./feature.ts";
import type { Scope } from "./scope.ts";

/** One event, on its way past the features. */
export interface Arrival {
  readonly event: Envelope;
  /** What the bridge will be told of the event's batch. */
  readonly receipt: Receipt;
  /** When that batch came. */
  readonly receivedAt: number;
  /** What is to be done once every feature has seen it. */
  readonly afterwards: (() => void)[];
  /** A feature before this one has started runs that its command must wait for, under this name. */
  guard?: string;
  /** A feature before this one has found that it calls a command, or is finding out. */
  isCommand: boolean | Promise<boolean>;
  /**
   * Starts a run, once however often the event comes. The event is not acknowledged until that has ended or is stored.
   * It takes turns with the others that are `about` the same things, together with those of its `turn`, by default the event.
   */
  start<Input extends RunInput>(id: string, input: Input, options?: { about?: string[]; turn?: string } & Traits): void;
  /** For a run that is known already: it is waited for in the same way. */
  rejoin(id: string): void;
  /** The event's acknowledgement waits for this, and the next event does not. */
  aside(work: Promise<unknown>): void;
}

/** What is gathered while one batch of events is taken. */
interface Batch {
  receipt: Receipt;
  receivedAt: number;
  runs: string[];
  asides: Promise<unknown>[];
  /** Whether its repeated events have come again before, and so may be what keeps killing the scope. */
  isSuspect: boolean;
}

const nameOf = ({ key, serial }: Envelope): string => `${key} ${serial}`;

/**
 * A patient bridge repeats a request that is slow, and the repeat can arrive first. If a crash then cuts the run off, the
 * first request brings an event that has begun already. A message's nonce makes that harmless, but an interaction would be
 * dropped as late, or answered twice. So an interaction that was long on its way counts as a repeat.
 */
function markIfOvertaken(event: Envelope): Envelope {
  const { id } = event.data as { id?: string };
  if (event.type !== "INTERACTION_CREATE" || !event.patient || !isSnowflake(id)) return event;
  const transitMs = now() - timeOf(id) - (event.age ?? 0);
  return transitMs > GRACE_MS ? { ...event, again: true } : event;
}

/** Shows a scope's events to its features, in the order that they came. */
export class Deliveries {
  readonly #scope: Scope;
  readonly #cache: StoredCache;
  readonly #batches = new Sequence();
  /** Interactions have three seconds, so they wait for no other event. */
  readonly #interactions = new Sequence();
  /** The runs of the last events that a patient bridge may repeat. */
  readonly #taken = new Map<string, string[]>();

  constructor(scope: Scope, cache: StoredCache) {
    this.#scope = scope;
    this.#cache = cache;
  }

  /** Resolves when every event is finished or stored. */
  async take(delivered: Envelope[]): Promise<Receipt> {
    const events = delivered.map(markIfOvertaken);
    const { extensions, runner, runs } = this.#scope;
    const batch: Batch = { receipt: { late: 0 }, receivedAt: now(), runs: [], asides: [], isSuspect: false };
    const isUrgent = events.every(({ type }) => type === "INTERACTION_CREATE");
    await (isUrgent ? this.#interactions : this.#batches).add(async () => {
      await extensions.renew();
      await runner.catchUp();
      const repeat = events.find((event) => event.again && !this.#taken.has(nameOf(event)));
      if (repeat) batch.isSuspect = await this.#noteRepeat(repeat);
      if (!isUrgent) runs.expect(events.map(({ key }) => key));
      for (const [index, event] of events.entries()) {
        // The runs of repeated events start a moment later, and newer events must not pass them.
        if (events[index - 1]?.again && !event.again) await runner.catchUp();
        this.#take(event, batch);
      }
      await runner.catchUp();
    });
    if (batch.asides.length > 0) await Promise.all(batch.asides).then(() => runner.catchUp());
    await runner.handOver(batch.runs, timeOnBridge(events, now() - batch.receivedAt));
    for (const feature of this.#scope.features) feature.acknowledge?.(batch.receipt, batch.receivedAt);
    return batch.receipt;
  }

  /** Notes on disk that a batch has come again from this event on, and gives whether it had done so before. */
  async #noteRepeat({ key }: Envelope): Promise<boolean> {
    const { runs, db } = this.#scope;
    const mark = `repeat ${key}`;
    if (runs.marks.get(mark) !== undefined) return true;
    runs.marks.add(mark);
    db.commit();
    await db.storage.sync();
    return false;
  }

  #take(event: Envelope, batch: Batch): void {
    const name = nameOf(event);
    const taken = event.again && this.#taken.get(name);
    if (taken) return void batch.runs.push(...taken);
    const arrival = this.#arrivalOf(event, batch);
    const [first, asides] = [batch.runs.length, batch.asides.length];
    if (event.wait === undefined) this.#updateCache(event);
    for (const feature of this.#scope.features) feature.take?.(arrival);
    for (const work of arrival.afterwards) work();
    if (event.patient && batch.asides.length === asides) this.#taken.set(name, batch.runs.slice(first));
    if (this.#taken.size > 2 * MAX_BATCH_EVENTS) this.#taken.delete(this.#taken.keys().next().value ?? "");
  }

  #arrivalOf(event: Envelope, batch: Batch): Arrival {
    return {
      event,
      receipt: batch.receipt,
      receivedAt: batch.receivedAt,
      afterwards: [],
      isCommand: false,
      start: (id, input, { about, turn = event.key, ...traits } = {}) => {
        batch.runs.push(id);
        const { again: isRepeat = false, direct } = event;
        const custody = firstCustody({ isSuspect: isRepeat && batch.isSuspect, direct }, traits);
        this.#scope.runner.take(id, input, { custody, isRepeat, turn: about && { event: turn, about } });
      },
      rejoin: (id) => void batch.runs.push(id),
      aside: (work) => {
        batch.asides.push(work);
        // A failure fails the batch, but only once all its events have been taken.
        work.catch(() => {});
      },
    };
  }

  #updateCache({ type, data, epoch }: Envelope): void {
    const { guildId } = this.#scope;
    if (!guildId || !epoch) return;
    this.#cache.enter(epoch);
    try {
      this.#scope.cacheOf(guildId).apply(type, data);
    } catch (error) {
      this.#scope.report("bad-event", error);
    }
  }
}
