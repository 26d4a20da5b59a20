import type { Envelope } from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Database } from "../../storage/database.ts";
import type { Runs } from "../../storage/runs.ts";
import { type Heard, HeardEvents, sessionOf } from "./heard-events.ts";

/** How far apart two bridges may hear one event. One that resumes its session hears it late. */
const WINDOW_MS = 5 * 60_000;
/** For a bridge that does not say how long it has been listening. */
const UNKNOWN_UPTIME_MS = 2000;

/**
 * Tells the events that a second gateway session repeats, as when two bridges run with one token. Only a message and
 * an interaction have an id of their own. Any other event is a duplicate if another session, at a time when this one was
 * listening, brought the same payload.
 */
export class Duplicates {
  readonly #db: Database;
  readonly #runs: Runs;
  /** It is read only once a second session has shown itself. */
  #recent: HeardEvents | undefined;
  #prunedAt = 0;

  constructor(db: Database, runs: Runs) {
    this.#db = db;
    this.#runs = runs;
  }

  /** `run` is the first of the event's runs. Unless the event is a duplicate, that must then be started. */
  isDuplicate({ key, type, data, age = 0, uptime = UNKNOWN_UPTIME_MS }: Envelope, run: string): boolean {
    if (!key.includes(".")) return false;
    const [content, at, session] = [fingerprint(type + JSON.stringify(data)), now() - age, sessionOf(key)];
    const recent = this.#recentFor(session);
    const known = recent?.get(key);
    if (known?.[0] === content) return known[3] !== undefined;
    if (this.#runs.has(run) || this.#runs.idsUnder(key).length > 0) return false;
    const listeningSince = at - Math.min(uptime, WINDOW_MS);
    const first = recent?.originalFor(session, content, ([, , heardAt]) => heardAt < listeningSince);
    const heard: Heard = first ? [content, key, at, first[1]] : [content, key, at];
    recent?.add(heard);
    this.#runs.noteHeard(run, JSON.stringify(heard));
    if (first) this.#runs.mark(run);
    return first !== undefined;
  }

  /** Returns `undefined` while only one session has lately brought events. */
  #recentFor(session: string): HeardEvents | undefined {
    const last = this.#db.get<{ session: string; changedAt: number }>("session");
    const changedAt = !last ? 0 : last.session === session ? last.changedAt : now();
    // While two sessions alternate, a write now and then is enough.
    if (!last || changedAt > last.changedAt + WINDOW_MS / 5) this.#db.set("session", { session, changedAt });
    const since = now() - 2 * WINDOW_MS;
    if (changedAt < since) {
      this.#recent = undefined;
    } else if (!this.#recent || now() > this.#prunedAt + WINDOW_MS) {
      // Old events are dropped by making the index anew, which is rare enough to cost each event little.
      const events = this.#recent?.since(since) ?? this.#runs.heardSince(since).map((note): Heard => JSON.parse(note));
      this.#recent = new HeardEvents(events);
      this.#prunedAt = now();
    }
    return this.#recent;
  }
}
