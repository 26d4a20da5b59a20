import { type Envelope, GRACE_MS, MAX_BATCH_EVENTS } from "../../protocol/index.ts";
import { Sequence } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import type { StoredCache } from "../storage/cache.ts";
import type { Receipt } from "./calls.ts";
import type { RunInput } from "./feature.ts";
import type { Scope } from "./scope.ts";

/** How long a patient bridge answers for a run, which saves the rows that storing it takes. The Worker waits five seconds. */
const PATIENCE_MS = 3000;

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
  /** A feature before this one has found that it calls a command. */
  isCommand: boolean;
  /**
   * Starts a run, once however often the event comes. The event is not acknowledged until that has ended or is stored.
   * It takes turns with the others that are `about` the same things, together with those of its `turn`, by default the event.
   * One that is `fleeting` is of no use after a crash.
   */
  start<Input extends RunInput>(
    id: string,
    input: Input,
    options?: { about?: string[]; turn?: string; fleeting?: boolean },
  ): void;
  /** For a run that is known already: it is waited for in the same way. */
  rejoin(id: string): void;
  /** The event's acknowledgement waits for this, and the next event does not. */
  aside(work: Promise<void>): void;
}

/** What is gathered while one batch of events is taken. */
interface Batch {
  receipt: Receipt;
  receivedAt: number;
  runs: string[];
  asides: Promise<void>[];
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
  async take(events: Envelope[]): Promise<Receipt> {
    const { extensions, runner, runs } = this.#scope;
    const batch: Batch = { receipt: { late: 0 }, receivedAt: now(), runs: [], asides: [] };
    const isUrgent = events.every(({ type }) => type === "INTERACTION_CREATE");
    await (isUrgent ? this.#interactions : this.#batches).add(async () => {
      await extensions.renew();
      await runner.catchUp();
      if (!isUrgent) runs.expect(events.map(({ key }) => key));
      for (const event of events) await this.#take(event, batch);
    });
    if (batch.asides.length > 0) await Promise.all(batch.asides).then(() => runner.catchUp());
    const patience = events.every(({ patient }) => patient) ? batch.receivedAt + PATIENCE_MS - now() : 0;
    await runner.handOver(batch.runs, Math.max(GRACE_MS, patience));
    return batch.receipt;
  }

  async #take(event: Envelope, batch: Batch): Promise<void> {
    const name = `${event.key} ${event.serial}`;
    const taken = event.again && this.#taken.get(name);
    if (taken) return void batch.runs.push(...taken);
    const arrival = this.#arrivalOf(event, batch);
    const [first, asides] = [batch.runs.length, batch.asides.length];
    if (event.wait === undefined) this.#updateCache(event);
    for (const feature of this.#scope.features) {
      const taking = feature.take?.(arrival);
      if (taking) await taking;
    }
    for (const work of arrival.afterwards) work();
    if (event.patient && batch.asides.length === asides) this.#taken.set(name, batch.runs.slice(first));
    if (this.#taken.size > 2 * MAX_BATCH_EVENTS) this.#taken.delete(this.#taken.keys().next().value ?? "");
    await this.#scope.runner.catchUp();
  }

  #arrivalOf(event: Envelope, batch: Batch): Arrival {
    return {
      event,
      receipt: batch.receipt,
      receivedAt: batch.receivedAt,
      afterwards: [],
      isCommand: false,
      start: (id, input, { about, turn = event.key, fleeting } = {}) => {
        // A repeat may be what killed the scope, so its tries must be counted.
        const keeper = event.again ? "row" : event.direct && !fleeting ? "saved" : "bridge";
        batch.runs.push(id);
        this.#scope.runner.take(id, input, { keeper, turn: about && { event: turn, about } });
      },
      rejoin: (id) => void batch.runs.push(id),
      aside: (work) => void batch.asides.push(work),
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
