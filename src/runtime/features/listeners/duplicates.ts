import type { Envelope } from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Database } from "../../storage/database.ts";
import type { Runs } from "../../storage/runs.ts";

/** How far apart two bridges may hear one event. One that resumes its session hears it late. */
const WINDOW_MS = 5 * 60_000;
/** For a bridge that does not say how long it has been listening. */
const UNKNOWN_UPTIME_MS = 2000;

/** An event as one session heard it, and the key of the event that it repeats. This is a stored format. */
type Heard = [content: string, key: string, at: number, copyOf?: string];

const sessionOf = (key: string): string => key.split(".")[0] ?? "";

/**
 * Tells the events that a second gateway session repeats, as when two bridges run with one token. Only a message and
 * an interaction have an id of their own. Any other event is a duplicate if another session, at a time when this one was
 * listening, brought the same payload.
 */
export class Duplicates {
  readonly #db: Database;
  readonly #runs: Runs;
  /** It is read only once a second session has shown itself. */
  #recent: Heard[] | undefined;

  constructor(db: Database, runs: Runs) {
    this.#db = db;
    this.#runs = runs;
  }

  /** `run` is the first of the event's runs. Unless the event is a duplicate, that must then be started. */
  isDuplicate({ key, type, data, age = 0, uptime = UNKNOWN_UPTIME_MS }: Envelope, run: string): boolean {
    if (!key.includes(".")) return false;
    const [content, at, session] = [fingerprint(type + JSON.stringify(data)), now() - age, sessionOf(key)];
    const recent = this.#recentFor(session);
    const alike = recent.filter((heard) => heard[0] === content);
    const known = alike.find((heard) => heard[1] === key);
    if (known) return known[3] !== undefined;
    if (this.#runs.has(run) || this.#runs.idsUnder(key).length > 0) return false;
    const first = alike.find(
      ([, other, heardAt, copyOf]) =>
        copyOf === undefined &&
        sessionOf(other) !== session &&
        heardAt >= at - Math.min(uptime, WINDOW_MS) &&
        !alike.some((heard) => heard[3] === other && sessionOf(heard[1]) === session),
    );
    const heard: Heard = first ? [content, key, at, first[1]] : [content, key, at];
    recent.push(heard);
    this.#runs.noteHeard(run, JSON.stringify(heard));
    if (first) this.#runs.mark(run);
    return first !== undefined;
  }

  #recentFor(session: string): Heard[] {
    const last = this.#db.get<{ session: string; changedAt: number }>("session");
    const changedAt = !last ? 0 : last.session === session ? last.changedAt : now();
    // While two sessions alternate, a write now and then is enough.
    if (!last || changedAt > last.changedAt + WINDOW_MS / 5) this.#db.set("session", { session, changedAt });
    const since = now() - 2 * WINDOW_MS;
    this.#recent =
      changedAt < since
        ? undefined
        : (this.#recent ?? this.#runs.heardSince(since).map((note): Heard => JSON.parse(note))).filter(
            (heard) => heard[2] >= since,
          );
    return this.#recent ?? [];
  }
}
