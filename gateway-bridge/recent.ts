import type { Envelope, Origin } from "../src/protocol/index.ts";
import type { Journal } from "./journal.ts";

/** A message or a reaction that a new prefix or a new wait may yet ask for. */
export interface Recent {
  id: number;
  at: number;
  origin: Origin;
  envelope: Envelope;
}

/** Where the bot has just spoken or been spoken to. Long enough for a scope to crash and recover. */
const ACTIVE = { ms: 60_000, count: 10_000 };
/** Everywhere else. Long enough for a frame to cross the control socket. */
const QUIET = { ms: 5_000, count: 1_000 };

const placeOf = ({ guildId, channelId }: Origin): string => guildId ?? channelId ?? "";

/**
 * The last moments of conversation. A user can answer before the bridge hears that the bot is waiting, so the
 * bridge looks back whenever its interest grows. What was said where the bot is active survives a crash as well.
 */
export class RecentEvents {
  readonly #journal: Journal;
  readonly #activeUntil = new Map<string, number>();
  readonly #active: Recent[];
  readonly #quiet: Recent[] = [];
  #lastId: number;
  /** Since when the interest has been current. Nothing expires before it has been so for a whole period. */
  #currentSince = Number.POSITIVE_INFINITY;

  constructor(journal: Journal) {
    this.#journal = journal;
    this.#active = journal.held().map(({ body }) => JSON.parse(body));
    this.#lastId = this.#active.at(-1)?.id ?? 0;
  }

  setCurrent(current: boolean): void {
    this.#currentSince = current ? Date.now() : Number.POSITIVE_INFINITY;
  }

  markActive(origin: Origin, now: number): void {
    this.#activeUntil.set(placeOf(origin), now + ACTIVE.ms);
  }

  add(envelope: Envelope, origin: Origin, at: number): void {
    const recent = { id: ++this.#lastId, at, origin, envelope };
    // After a restart, nothing is known of where the bot is active.
    if (at < this.#currentSince + QUIET.ms || at < (this.#activeUntil.get(placeOf(origin)) ?? 0)) {
      this.#active.push(recent);
      this.#journal.hold(recent.id, JSON.stringify(recent));
    } else {
      this.#quiet.push(recent);
    }
    if (this.#quiet.length > QUIET.count * 1.25 || this.#active.length > ACTIVE.count * 1.25) this.expire(at);
  }

  /** In the order of arrival. */
  find(test: (recent: Recent) => boolean): Recent[] {
    return [...this.#active.filter(test), ...this.#quiet.filter(test)].sort((a, b) => a.id - b.id);
  }

  expire(now: number): void {
    const trim = (list: Recent[], { ms, count }: typeof ACTIVE): Recent | undefined => {
      const kept = list.findIndex(({ at }) => Math.max(at, this.#currentSince) + ms > now);
      return list.splice(0, Math.max(kept < 0 ? list.length : kept, list.length - count)).at(-1);
    };
    trim(this.#quiet, QUIET);
    const last = trim(this.#active, ACTIVE);
    if (last) this.#journal.release(last.id);
    for (const [place, until] of this.#activeUntil) if (until < now) this.#activeUntil.delete(place);
  }
}
