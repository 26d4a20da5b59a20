import { type Envelope, GRACE_MS, MAX_BATCH_EVENTS } from "../../protocol/index.ts";
import { isSnowflake, Sequence, timeOf } from "../../values/index.ts";
import { firstCustody, type Traits, timeOnBridge } from "../engine/saving.ts";
import { now } from "../platform/clock.ts";
import type { StoredCache } from "../storage/cache.ts";
import type { DeliveryReceipt } from "./calls.ts";
import type { RunInput } from "./feature.ts";
import type { Scope } from "./scope.ts";

/** One event, while the scope's features are taking it in. */
export interface Arrival {
  readonly event: Envelope;
  /** What the bridge will be told about the event's delivery. */
  readonly receipt: DeliveryReceipt;
  /** When the delivery reached the scope. */
  readonly receivedAt: number;
  /** Callbacks that are called once every feature has seen the event. */
  readonly afterwards: (() => void)[];
  /**
   * The event's key, if the event has `first` listeners. Its command must then wait for their runs, which can stop it.
   */
  guard?: string;
  /**
   * Whether an earlier feature has found that the event calls a command. It is a promise while that is being found out.
   */
  isCommand: boolean | Promise<boolean>;
  /**
   * Starts a run, only once however often the event comes. The event is not acknowledged until the run has ended or is
   * stored. The run takes turns with other runs that are `about` the same things. Runs with the same `turn`, which is
   * by default the event's key, have their turn together.
   */
  start<Input extends RunInput>(id: string, input: Input, options?: { about?: string[]; turn?: string } & Traits): void;
  /** Has the acknowledgement wait for a run that an earlier delivery of the event has started. */
  rejoin(id: string): void;
  /** Has the acknowledgement wait for `work`. The next event does not wait for it. */
  aside(work: Promise<unknown>): void;
}

/** What is gathered while one delivery is taken in. */
interface Intake {
  receipt: DeliveryReceipt;
  receivedAt: number;
  runs: string[];
  asides: Promise<unknown>[];
  /** Whether the delivery's repeated events have been repeated before, and so may be what keeps crashing the scope. */
  isSuspect: boolean;
}

const nameOf = ({ key, serial }: Envelope): string => `${key} ${serial}`;

/**
 * Returns the event, marked as a repeat (`again`) if it is a patient interaction that took over `GRACE_MS` to get here.
 * The bridge repeats a slow request of patient events, and the repeat can arrive first. If a crash then cuts the run
 * off, the first request brings an event that has begun already. A message's nonce makes that harmless, but an
 * interaction would be dropped as late, or answered twice.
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
  readonly #events = new Sequence();
  /**
   * Takes deliveries of interactions in order, apart from other events, since Discord allows only three seconds for an
   * answer.
   */
  readonly #interactions = new Sequence();
  /**
   * The ids of the runs of the latest patient events, except events with work `aside`. A repeat of an event that is
   * listed here only waits for those runs.
   */
  readonly #taken = new Map<string, string[]>();

  constructor(scope: Scope, cache: StoredCache) {
    this.#scope = scope;
    this.#cache = cache;
  }

  /**
   * Shows the events to the features, and resolves when the bridge may forget them: each of their runs has ended or is
   * stored.
   */
  async take(delivered: Envelope[]): Promise<DeliveryReceipt> {
    const events = delivered.map(markIfOvertaken);
    const { extensions, runner, runs } = this.#scope;
    const intake: Intake = { receipt: { late: 0 }, receivedAt: now(), runs: [], asides: [], isSuspect: false };
    const isUrgent = events.every(({ type }) => type === "INTERACTION_CREATE");
    await (isUrgent ? this.#interactions : this.#events).add(async () => {
      await extensions.renew();
      await runner.catchUp();
      const repeat = events.find((event) => event.again && !this.#taken.has(nameOf(event)));
      if (repeat) intake.isSuspect = await this.#noteRepeat(repeat);
      if (!isUrgent) runs.expect(events.map(({ key }) => key));
      for (const [index, event] of events.entries()) {
        // The runs of repeated events start a moment later, and newer events must not pass them.
        if (events[index - 1]?.again && !event.again) await runner.catchUp();
        this.#take(event, intake);
      }
      await runner.catchUp();
    });
    if (intake.asides.length > 0) await Promise.all(intake.asides).then(() => runner.catchUp());
    await runner.handOver(intake.runs, timeOnBridge(events, now() - intake.receivedAt));
    for (const feature of this.#scope.features) feature.acknowledge?.(intake.receipt, intake.receivedAt);
    return intake.receipt;
  }

  /**
   * Leaves a mark on disk that a delivery was repeated from this event on. Returns true if that mark was there already,
   * in which case the events may be what crashes the scope.
   */
  async #noteRepeat({ key }: Envelope): Promise<boolean> {
    const { runs, db } = this.#scope;
    const mark = `repeat ${key}`;
    if (runs.marks.get(mark) !== undefined) return true;
    runs.marks.add(mark);
    db.commit();
    await db.storage.sync();
    return false;
  }

  #take(event: Envelope, intake: Intake): void {
    const name = nameOf(event);
    const taken = event.again && this.#taken.get(name);
    if (taken) return void intake.runs.push(...taken);
    const arrival = this.#arrivalOf(event, intake);
    const [first, asides] = [intake.runs.length, intake.asides.length];
    if (event.wait === undefined) this.#updateCache(event);
    for (const feature of this.#scope.features) feature.take?.(arrival);
    for (const work of arrival.afterwards) work();
    if (event.patient && intake.asides.length === asides) this.#taken.set(name, intake.runs.slice(first));
    if (this.#taken.size > 2 * MAX_BATCH_EVENTS) this.#taken.delete(this.#taken.keys().next().value ?? "");
  }

  #arrivalOf(event: Envelope, intake: Intake): Arrival {
    return {
      event,
      receipt: intake.receipt,
      receivedAt: intake.receivedAt,
      afterwards: [],
      isCommand: false,
      start: (id, input, { about, turn = event.key, ...traits } = {}) => {
        intake.runs.push(id);
        const { again: isRepeat = false, direct } = event;
        const custody = firstCustody({ isSuspect: isRepeat && intake.isSuspect, direct }, traits);
        this.#scope.runner.take(id, input, { custody, isRepeat, turn: about && { event: turn, about } });
      },
      rejoin: (id) => void intake.runs.push(id),
      aside: (work) => {
        intake.asides.push(work);
        // A failure fails the delivery, but only once all its events have been taken in.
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
