/**
 * An event as one gateway session heard it: a fingerprint of its payload, its key, its time, the key of the event that
 * it repeats, and the session's number of shards if that is more than one. This is a stored format.
 */
export type HeardEvent = [content: string, key: string, at: number, copyOf?: string | null, shards?: number];

/** Returns the gateway session that has brought the event with this key. */
export const sessionOf = (key: string): string => key.split(".")[0] ?? "";
export const shardsOf = (heard: HeardEvent): number => heard[4] ?? 1;

/** The events that have the same payload, and that repeat no other event. */
interface Originals {
  events: HeardEvent[];
  /**
   * For each gateway session, how many events at the start of `events` its later events can no longer be duplicates of.
   */
  passed: Map<string, number>;
}

/** An index of the events that a scope has lately taken. On average, no call does more work as the index grows. */
export class HeardEvents {
  readonly #byKey = new Map<string, HeardEvent>();
  readonly #originals = new Map<string, Originals>();
  /** Each entry is the key of an original event, and a session that has repeated that event. */
  readonly #copies = new Set<string>();

  constructor(events: HeardEvent[]) {
    for (const heard of events.toSorted((one, other) => one[2] - other[2])) this.add(heard);
  }

  since(time: number): HeardEvent[] {
    return [...this.#byKey.values()].filter(([, , at]) => at >= time);
  }

  get(key: string): HeardEvent | undefined {
    return this.#byKey.get(key);
  }

  add(heard: HeardEvent): void {
    const [content, key, , copyOf] = heard;
    if (this.#byKey.has(key)) return;
    this.#byKey.set(key, heard);
    if (copyOf) return void this.#copies.add(`${copyOf} ${sessionOf(key)}`);
    const originals: Originals = this.#originals.get(content) ?? { events: [], passed: new Map() };
    originals.events.push(heard);
    this.#originals.set(content, originals);
  }

  /**
   * Returns the first event with this content that another session has brought, and that this session has yet to
   * repeat. A session hears events in order, so once an event is too early for a session, later calls for that session
   * skip the event.
   */
  originalFor(session: string, content: string, isTooEarly: (heard: HeardEvent) => boolean): HeardEvent | undefined {
    const originals = this.#originals.get(content);
    if (!originals) return undefined;
    const { events, passed } = originals;
    for (let index = passed.get(session) ?? 0; index < events.length; passed.set(session, ++index)) {
      const heard = events[index] as HeardEvent;
      const [, key] = heard;
      if (sessionOf(key) !== session && !this.#copies.has(`${key} ${session}`) && !isTooEarly(heard)) return heard;
    }
    return undefined;
  }
}
