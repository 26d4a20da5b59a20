import type { Envelope } from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Database } from "../../storage/database.ts";
import type { Runs } from "../../storage/runs.ts";
import { type HeardEvent, HeardEvents, sessionOf, shardsOf } from "./heard-events.ts";

/**
 * How far apart in time two gateway sessions may hear an event for it still to count as one event. A bridge that
 * resumes its session hears events late.
 */
const WINDOW_MS = 5 * 60_000;
/** The uptime that is assumed for a bridge that does not say how long it has been listening. */
const UNKNOWN_UPTIME_MS = 2000;
/**
 * While the number of shards changes, an event may repeat one that the other session heard up to this long before,
 * however briefly its own session has been open. The old session is known to have been listening, and the time noted
 * for an event is late by as long as its batch was on the way.
 */
const HANDOVER_MS = 2000;
/** For this long after a change of session has been noted, two sessions are taken to be running. */
const OVERLAP_MS = 2 * 60_000;

/**
 * Recognises the events that a second gateway session repeats, as when two bridges run with one token or the number of
 * shards changes. Only a message and an interaction have an id of their own. Any other event is a duplicate if another
 * session brought the same payload at a time when this session was listening.
 */
export class Duplicates {
  readonly #db: Database;
  readonly #runs: Runs;
  /** The recent events. They are read from storage only once a second session has appeared. */
  #recent: HeardEvents | undefined;
  #prunedAt = 0;

  constructor(db: Database, runs: Runs) {
    this.#db = db;
    this.#runs = runs;
  }

  /**
   * Returns whether another gateway session has brought this event already, and notes the event under `run`, the id of
   * its first run. Unless the event is a duplicate, the caller must start that run.
   */
  isDuplicate({ key, type, data, age = 0, uptime = UNKNOWN_UPTIME_MS, shards = 1 }: Envelope, run: string): boolean {
    if (!key.includes(".")) return false;
    const [content, at, session] = [fingerprint(type + JSON.stringify(data)), now() - age, sessionOf(key)];
    const recent = this.#recentFor(session);
    const known = recent?.get(key);
    if (known?.[0] === content) return Boolean(known[3]);
    if (this.#runs.has(run) || this.#runs.idsUnder(key).length > 0) return false;
    const listenedMs = Math.min(uptime, WINDOW_MS);
    const isTooEarly = (other: HeardEvent): boolean =>
      at - other[2] > (shardsOf(other) === shards ? listenedMs : Math.max(listenedMs, HANDOVER_MS));
    const first = recent?.originalFor(session, content, isTooEarly);
    const heard: HeardEvent = [content, key, at];
    if (shards > 1) heard.push(first?.[1] ?? null, shards);
    else if (first) heard.push(first[1]);
    recent?.add(heard);
    this.#runs.noteHeard(run, JSON.stringify(heard));
    if (first) this.#runs.mark(run);
    return first !== undefined;
  }

  /** Whether another session is likely to bring this event too, under another key. */
  mayBeRepeated({ key, retiring }: Envelope): boolean {
    const changedAt = this.#db.get<{ changedAt: number }>("session")?.changedAt ?? 0;
    return key.includes(".") && (retiring === true || now() - changedAt < OVERLAP_MS);
  }

  /** Whether a duplicate repeats a session with another number of shards, as is expected while that number changes. */
  isHandover({ key, shards = 1 }: Envelope): boolean {
    const first = this.#recent?.get(this.#recent.get(key)?.[3] ?? "");
    return first !== undefined && shardsOf(first) !== shards;
  }

  /** Returns the index of recent events, or `undefined` while only one session has recently brought events. */
  #recentFor(session: string): HeardEvents | undefined {
    const last = this.#db.get<{ session: string; changedAt: number }>("session");
    let changedAt = 0;
    if (last) changedAt = last.session === session ? last.changedAt : now();
    // While two sessions alternate, a write now and then is enough.
    if (!last || changedAt > last.changedAt + WINDOW_MS / 5) this.#db.set("session", { session, changedAt });
    const since = now() - 2 * WINDOW_MS;
    if (changedAt < since) {
      this.#recent = undefined;
    } else if (!this.#recent || now() > this.#prunedAt + WINDOW_MS) {
      // Old events are dropped by making the index anew, which is rare enough to cost each event little.
      const events =
        this.#recent?.since(since) ?? this.#runs.heardSince(since).map((note): HeardEvent => JSON.parse(note));
      this.#recent = new HeardEvents(events);
      this.#prunedAt = now();
    }
    return this.#recent;
  }
}
