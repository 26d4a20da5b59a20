import {
  type Acknowledgement,
  type Envelope,
  GRACE_MS,
  MAX_BATCH_EVENTS,
  MAX_EVENT_BYTES,
  PROTOCOL_VERSION,
  type ScopeName,
} from "../../src/protocol/index.ts";
import { backoff } from "../backoff.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import type { BridgeServices } from "../services.ts";

/**
 * The maximum number of concurrent requests of one outbox to the Worker. A request of patient events stops counting
 * once it has been unanswered for `GRACE_MS`.
 */
const MAX_REQUESTS = 4;
/** The maximum number of concurrent requests of one outbox, including slow ones that `MAX_REQUESTS` does not count. */
const MAX_OPEN_REQUESTS = 64;
/**
 * A lane's events are sent as patient only while it has at most this many. The lane's next request repeats its
 * unacknowledged events, and more of them would leave little room in the batch for new events.
 */
const MAX_PATIENT_EVENTS = 20;
/** The maximum number of concurrent requests to failing scopes. These may hang, so they must not take every request. */
const MAX_RETRY_REQUESTS = 2;
/**
 * The maximum size of a batch, unless it holds a single event. The Worker must read a batch within one request's CPU
 * time, which is 10 ms on the Free plan.
 */
const BATCH_BYTES = 256 * 1024;
/**
 * While the outbox holds this many events, a new event is not tracked in `Lane.droppable`, and so is sent even if its
 * cooldowns turn out to be spent. This bounds the memory for that tracking.
 */
const MAX_DROPPABLE = 20_000;

type OutboxKind = "events" | "interactions" | "audio" | "playing";
export type Outboxes = Record<OutboxKind, Outbox>;

type AnswerListener = (answer: Acknowledgement, sentAt: number) => void;

const encoder = new TextEncoder();

/** The progress of delivering one lane. Every request starts at the lane's oldest event, so events stay in order. */
interface Lane {
  scope: ScopeName;
  count: number;
  failures: number;
  /** The maximum number of events in one request. It shrinks when the scope fails, since the scope may only be slow. */
  size: number;
  /** The number of the lane's oldest events that may already have reached the scope. They are sent with `again`. */
  sent: number;
  /** How many events the scope has acknowledged since this object was made. An emptied lane starts again at 0. */
  acknowledged: number;
  /** The id of the newest event that the scope has acknowledged. */
  acknowledgedThrough: number;
  /** The lane's part of its newest request, until that request is answered. */
  load?: Load | undefined;
  /**
   * The unsent events that only listeners with cooldowns want, keyed by event id. Such an event may be dropped unsent
   * if its `isCovered` says that those cooldowns are spent.
   */
  droppable: Map<number, { bytes: number; isCovered(): boolean }>;
  /** The pending calls of `Outbox.flush`. Each one's `done` is called once `acknowledged` has reached its `count`. */
  flushes: { count: number; done(): void }[];
}

/** The events of one lane in one request. */
interface Load {
  lane: Lane;
  events: { id: number; bytes: number; json: string }[];
  isPatient: boolean;
  /** The request has been unanswered for `GRACE_MS`, so the lane may send its newer events without waiting. */
  isSlow?: true;
}

/**
 * Returns the events of a load that the scope has not acknowledged yet. A load can repeat the events of an earlier
 * request, whose answer may since have acknowledged them.
 */
function unacknowledged({ lane, events }: Load): Load["events"] {
  return events.filter(({ id }) => id > lane.acknowledgedThrough);
}

/**
 * Writes events to the journal, and delivers them until their scope acknowledges them. Each kind of event has its own
 * outbox, with its own requests and its own size limit. So no command waits behind audio, and no interaction waits
 * behind a command.
 */
export class Outbox {
  count = 0;
  bytes = 0;
  /** Whether the Worker's scopes understand the `patient` flag. */
  isPatient = false;
  readonly #services: BridgeServices;
  /** The prefix of this outbox's lane names in the journal. */
  readonly #lanePrefix: string;
  readonly #onAnswer: AnswerListener | undefined;
  readonly #lanes = new Map<ScopeName, Lane>();
  /** The lanes that have events to send and may start a request, in the order that they became ready. */
  readonly #ready = new Set<Lane>();
  #requests = 0;
  #slowRequests = 0;
  #retryRequests = 0;
  /** The number of requests in a row that have failed as a whole. */
  #outages = 0;
  /** Cancels the timer of the pause after a failed request. It is set only during such a pause. */
  #cancelPause: (() => void) | undefined;
  #full = false;
  /** The current size limit of a batch. It shrinks while requests fail, in case their size is the cause. */
  #batchBytes = BATCH_BYTES;

  constructor(services: BridgeServices, kind: OutboxKind, onAnswer?: AnswerListener) {
    this.#onAnswer = onAnswer;
    this.#services = services;
    this.#lanePrefix = `${kind} `;
    for (const { lane, count, bytes } of services.journal.backlog(this.#lanePrefix)) {
      // At most one batch of these events can have been sent before the restart, because `pump` commits the
      // acknowledgements before it sends later events.
      const sent = Math.min(count, MAX_BATCH_EVENTS);
      Object.assign(this.#open(lane.slice(this.#lanePrefix.length) as ScopeName), { count, sent });
      this.count += count;
      this.bytes += bytes;
    }
  }

  get reachable(): boolean {
    return this.#outages === 0;
  }

  /**
   * Adds an event to the journal, to be sent to `scope`. Returns false if it was dropped instead, because it is too
   * large or the journal is full. `isCovered` says whether the cooldowns of all the listeners that want the event are
   * spent. If it returns true while the event is still unsent, the event may be dropped.
   */
  add(scope: ScopeName, envelope: Envelope, at: number, isCovered?: () => boolean): boolean {
    const { counters, settings, log } = this.#services;
    const body = JSON.stringify(envelope);
    const bytes = encoder.encode(body).length;
    if (bytes > MAX_EVENT_BYTES) {
      counters.dropped.too_large++;
      log("warn", "too-large", `Dropped a ${envelope.type} of ${bytes} bytes; the limit is ${MAX_EVENT_BYTES}.`, {
        scope,
      });
      return false;
    }
    // The last tenth of this outbox's size limit is reserved for scopes with fewer than ten waiting events, so that one
    // stuck guild cannot shut out the others.
    const share = (this.#lanes.get(scope)?.count ?? 0) < 10 ? 1 : 0.9;
    if (this.bytes + bytes > settings.journalBytes * share) {
      counters.dropped.journal_full++;
      const fix = "Bring the Worker back, or raise BRIDGE_JOURNAL_MB.";
      if (!this.#full) log("error", "journal-full", `The journal is full, and new events are being dropped. ${fix}`);
      this.#full = true;
      return false;
    }
    this.#append(scope, at, body, bytes, isCovered);
    return true;
  }

  hasRoom(bytes: number): boolean {
    return this.bytes + bytes <= this.#services.settings.journalBytes;
  }

  /** Journals an event without the size checks of `add`. The caller must keep to the limits itself. */
  put(scope: ScopeName, envelope: Envelope): void {
    const body = JSON.stringify(envelope);
    this.#append(scope, this.#services.clock.now(), body, encoder.encode(body).length);
  }

  /**
   * Ends any pause after a failed request, so that the next `pump` sends again. Call it when the pause is over, or when
   * the Worker is known to be back.
   */
  resume(): void {
    this.#cancelPause?.();
    this.#cancelPause = undefined;
  }

  /**
   * Calls `done` once the scope has acknowledged every event that this outbox holds for it at this moment. Also ends
   * any pause after a failed request.
   */
  flush(scope: ScopeName, done: () => void): void {
    const lane = this.#lanes.get(scope);
    if (lane?.count) lane.flushes.push({ count: lane.acknowledged + lane.count, done });
    else done();
    this.resume();
  }

  /**
   * Sends the waiting events to the Worker, in as many requests as the limits allow. While the Worker is unreachable,
   * it sends one request at a time, and none during the pause after a failure.
   */
  pump(botId: string): void {
    const most = this.reachable ? Math.min(MAX_REQUESTS + this.#slowRequests, MAX_OPEN_REQUESTS) : 1;
    while (!this.#cancelPause && this.#requests < most) {
      const now = this.#services.clock.now();
      const loads = this.#nextBatch(now);
      if (loads.length === 0) return;
      // This also commits earlier acknowledgements, so that a crash repeats at most one batch of a scope's events.
      this.#services.commit();
      void this.#send(botId, loads, now);
    }
  }

  #append(scope: ScopeName, at: number, body: string, bytes: number, isCovered?: () => boolean): void {
    const id = this.#services.journal.append(this.#lanePrefix + scope, at, body);
    const lane = this.#lanes.get(scope) ?? this.#open(scope);
    if (isCovered && this.count < MAX_DROPPABLE) lane.droppable.set(id, { bytes, isCovered });
    lane.count++;
    if (lane.load?.isSlow) this.#ready.add(lane);
    this.count++;
    this.bytes += bytes;
  }

  #open(scope: ScopeName): Lane {
    const lane = {
      scope,
      count: 0,
      failures: 0,
      size: MAX_BATCH_EVENTS,
      sent: 0,
      acknowledged: 0,
      acknowledgedThrough: 0,
      droppable: new Map(),
      flushes: [],
    };
    this.#lanes.set(scope, lane);
    this.#ready.add(lane);
    return lane;
  }

  /** Builds the next batch from the lanes that are ready. */
  #nextBatch(now: number): Load[] {
    const { journal, settings } = this.#services;
    const loads: Load[] = [];
    const room = { events: MAX_BATCH_EVENTS, bytes: this.#batchBytes };
    for (const lane of this.#ready) {
      // A scope that has failed gets a request of its own, so that it delays no other scope.
      if (lane.failures > 0 && (loads.length > 0 || this.#retryRequests >= MAX_RETRY_REQUESTS)) continue;
      this.#dropCovered(lane);
      if (lane.count === 0) continue;
      const isPatient = this.isPatient && lane.failures === 0 && lane.count <= MAX_PATIENT_EVENTS;
      // A request is answered as a whole, and a scope may delay that answer for patient events. A lane that is not
      // patient cannot send more until the answer comes, so it must not join such a request.
      if (loads[0]?.isPatient && !isPatient) continue;
      const load: Load = { lane, events: [], isPatient: isPatient && loads[0]?.isPatient !== false };
      for (const { id, at, body, bytes } of journal.head(
        this.#lanePrefix + lane.scope,
        Math.min(room.events, lane.size),
      )) {
        if (bytes > room.bytes && room.events < MAX_BATCH_EVENTS) break;
        const flags = `,"age":${Math.max(0, now - at)}${load.events.length < lane.sent ? ',"again":true' : ""}${at < now - settings.maxAgeMs ? ',"late":true' : ""}`;
        const json = `${body.slice(0, -1)},"serial":${id}${load.isPatient ? ',"patient":true' : ""}${flags}}`;
        load.events.push({ id, bytes, json });
        lane.droppable.delete(id);
        room.bytes -= bytes;
        room.events--;
      }
      if (load.events.length === 0) break;
      lane.sent = Math.max(lane.sent, load.events.length);
      lane.load = load;
      this.#ready.delete(lane);
      loads.push(load);
      if (lane.failures > 0 || room.events === 0) break;
    }
    return loads;
  }

  /**
   * Deletes from the journal the lane's next unsent events whose cooldowns the scope has since reported as spent. An
   * event that has been sent must stay, because it may be the event that spent the cooldown, and its run may not be
   * over.
   */
  #dropCovered(lane: Lane): void {
    // A flush waits for a count of acknowledged events, which it would never reach if some of them were dropped.
    if (lane.flushes.length > 0) return;
    const ids: number[] = [];
    let kept = 0;
    for (const [id, { bytes, isCovered }] of lane.droppable) {
      if (isCovered()) {
        ids.push(id);
        lane.droppable.delete(id);
        this.bytes -= bytes;
      } else if (++kept === MAX_BATCH_EVENTS) break;
    }
    if (ids.length === 0) return;
    this.#services.journal.drop(ids);
    this.#services.counters.filtered += ids.length;
    this.count -= ids.length;
    lane.count -= ids.length;
    this.#closeIfEmpty(lane);
  }

  #closeIfEmpty(lane: Lane): void {
    if (lane.count === 0 && this.#ready.delete(lane) && !lane.load) this.#lanes.delete(lane.scope);
  }

  async #send(botId: string, loads: Load[], sentAt: number): Promise<void> {
    const { counters, act, later, worker, stopped } = this.#services;
    const deliveries = loads.map(
      ({ lane, events }) => `{"scope":${JSON.stringify(lane.scope)},"events":[${events.map(({ json }) => json)}]}`,
    );
    const batch = `{"version":${PROTOCOL_VERSION},"botId":${JSON.stringify(botId)},"deliveries":[${deliveries}]}`;
    const retry = loads[0]?.lane.failures ? 1 : 0;
    this.#requests++;
    this.#retryRequests += retry;
    counters.requests++;
    let slow = 0;
    const moveOn = (): void => {
      slow = 1;
      this.#slowRequests++;
      for (const load of loads) {
        load.isSlow = true;
        if (load.lane.load === load && load.lane.count > unacknowledged(load).length) this.#ready.add(load.lane);
      }
    };
    const cancel = loads[0]?.isPatient ? later(GRACE_MS, moveOn) : undefined;
    try {
      const acknowledgement = await worker.deliver(batch, stopped);
      act(() => {
        this.#onAnswer?.(acknowledgement, sentAt);
        this.#acknowledge(loads, acknowledgement);
      });
    } catch (error) {
      act(() => this.#unreachable(loads, error));
    } finally {
      cancel?.();
      this.#requests--;
      this.#slowRequests -= slow;
      this.#retryRequests -= retry;
    }
  }

  #acknowledge(loads: Load[], { failed, late, malformed }: Acknowledgement): void {
    const { counters, log, later } = this.#services;
    if (!this.reachable) log("info", "worker-back", "The Worker takes events again.", { waiting: this.count });
    this.#outages = 0;
    this.#batchBytes = Math.min(BATCH_BYTES, this.#batchBytes * 1.5);
    if (late > 0)
      log("warn", "late", `Dropped ${late} command(s) older than BRIDGE_MAX_AGE_SECONDS, or too old to acknowledge.`);
    counters.dropped.late += late;
    counters.dropped.malformed += malformed;
    for (const load of loads) {
      const { lane, events } = load;
      if (!failed.includes(lane.scope)) this.#remove(load);
      if (!this.#detach(load)) continue;
      if (failed.includes(lane.scope) && lane.count > 0) {
        counters.failedDeliveries++;
        lane.size = Math.ceil(events.length / 4);
        if (lane.failures++ === 0) {
          log("warn", "scope-failed", `${lane.scope} did not take its events; retrying. The Worker's log says why.`);
        }
        later(backoff(lane.failures, 100, 30_000), () => this.#requeue(lane));
        continue;
      }
      lane.failures = 0;
      lane.size = Math.min(MAX_BATCH_EVENTS, lane.size + Math.ceil(lane.size / 4));
      this.#requeue(lane);
    }
    if (this.bytes < this.#services.settings.journalBytes / 2) this.#full = false;
  }

  /**
   * Marks the lane as having no request in flight, once this load's request has ended. Does nothing, and returns false,
   * if the lane has sent a later request meanwhile.
   */
  #detach(load: Load): boolean {
    if (load.lane.load !== load) return false;
    load.lane.load = undefined;
    this.#ready.delete(load.lane);
    return true;
  }

  /** Queues a lane for its next request, or closes the lane if it is empty. */
  #requeue(lane: Lane): void {
    if (lane.count > 0) this.#ready.add(lane);
    else this.#lanes.delete(lane.scope);
  }

  #remove(load: Load): void {
    const { lane } = load;
    const done = unacknowledged(load);
    lane.acknowledgedThrough = done.at(-1)?.id ?? lane.acknowledgedThrough;
    this.#services.journal.remove(this.#lanePrefix + lane.scope, lane.acknowledgedThrough);
    this.#services.counters.forwarded += done.length;
    this.count -= done.length;
    this.bytes -= done.reduce((sum, { bytes }) => sum + bytes, 0);
    lane.count -= done.length;
    lane.sent -= done.length;
    lane.acknowledged += done.length;
    while (lane.flushes[0] && lane.flushes[0].count <= lane.acknowledged) lane.flushes.shift()?.done();
    this.#closeIfEmpty(lane);
  }

  #unreachable(loads: Load[], error: unknown): void {
    if (error instanceof Fatal) throw error;
    const { counters, log, later } = this.#services;
    counters.failedDeliveries += loads.length;
    this.#batchBytes = Math.max(1024, this.#batchBytes / 2);
    for (const load of loads) if (this.#detach(load)) this.#requeue(load.lane);
    if (this.#outages++ === 0) {
      log("warn", "worker-unreachable", `The Worker takes no events (${reasonOf(error)}). They wait in the journal.`);
    }
    this.#cancelPause ??= later(backoff(this.#outages, 100, 10_000), () => this.resume());
  }
}
