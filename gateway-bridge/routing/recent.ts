import { answers, type Envelope, type Origin, originOf, type WaitInterest } from "../../src/protocol/index.ts";
import { FRAME_END, type Journal } from "../delivery/journal.ts";
import type { Frame } from "../host.ts";
import { keyOf } from "./event-key.ts";
import { Index, keyOfWait, keysOfEvent } from "./wait-keys.ts";

/** A message or a reaction that a new prefix or a new wait may yet ask for. Hardly any is, so it is kept unparsed. */
interface Recent {
  id: number;
  at: number;
  /** The tags of their ids. */
  guildId: number;
  channelId: number;
  epoch: string;
  frame: Frame;
  /** It is set once a wait has been opened in the channel, and the frame has been parsed for that. */
  parsed?: { type: string; origin: Origin };
}

interface Found {
  envelope: Envelope;
  origin: Origin;
  at: number;
}

/** Where the bot has just spoken or been spoken to. Long enough for a scope to crash and recover. */
const ACTIVE_MS = 60_000;
/** Everywhere else. Long enough for a frame to cross the control socket. */
const QUIET = { ms: 5_000, count: 1_000 };
/** Few enough for the 2 MB that a row of a Durable Object can hold. */
const FRAMES_PER_ROW = 32;

const placeOf = ({ guildId, channelId }: Origin): string => guildId ?? channelId ?? "";
/** Tells most ids apart. The id itself would keep alive the whole text that it was cut from. */
const tagOf = (id = ""): number => Number(id.slice(-9));

/**
 * The last moments of conversation. A user can answer before the bridge hears that the bot is waiting, so the
 * bridge looks back whenever its interest grows. What was said where the bot is active survives a crash as well.
 */
export class RecentEvents {
  readonly #journal: Journal;
  readonly #activeUntil = new Map<string, number>();
  readonly #active: Recent[];
  readonly #quiet: Recent[] = [];
  /** Holds the events up to `#indexedId`, each under its `keysOf`. */
  readonly #index = new Index<Recent>();
  readonly #count: number;
  #indexedId = 0;
  #lastId: number;
  #savedId: number;
  /** Since when the interest has been current. Nothing expires before it has been so for a whole period. */
  #currentSince = Number.POSITIVE_INFINITY;

  constructor(journal: Journal, count: number) {
    this.#count = count;
    this.#journal = journal;
    this.#active = journal.held().flatMap(({ frames, ...row }) =>
      frames
        .split(FRAME_END)
        .slice(0, -1)
        .map((text) => {
          const { t: type, d: data } = JSON.parse(text);
          const { guildId, channelId } = originOf(type, data);
          return { ...row, guildId: tagOf(guildId), channelId: tagOf(channelId), frame: text };
        }),
    );
    this.#lastId = this.#savedId = this.#active.at(-1)?.id ?? 0;
  }

  setCurrentSince(time: number): void {
    this.#currentSince = time;
  }

  markActive(origin: Origin, now: number): void {
    this.#activeUntil.set(placeOf(origin), now + ACTIVE_MS);
  }

  add(frame: Frame, epoch: string, origin: Origin, at: number): void {
    // After a restart, nothing is known of where the bot is active.
    const isActive = at < this.#currentSince + QUIET.ms || at < (this.#activeUntil.get(placeOf(origin)) ?? 0);
    const recent = {
      id: ++this.#lastId,
      at,
      guildId: tagOf(origin.guildId),
      channelId: tagOf(origin.channelId),
      epoch,
      frame,
    };
    (isActive ? this.#active : this.#quiet).push(recent);
    if (this.#quiet.length > QUIET.count * 1.25 || this.#active.length > this.#count * 1.25) this.expire(at);
  }

  /** Writes what is new into the transaction that holds the sequence numbers. */
  save(): void {
    const unsaved = laterThan(this.#savedId, this.#active);
    this.#savedId = this.#lastId;
    for (const [epoch, group] of Map.groupBy(unsaved, (recent) => recent.epoch)) {
      while (group.length > 0) {
        const part = group.splice(0, FRAMES_PER_ROW);
        const { id, at } = part.at(-1) as Recent;
        this.#journal.hold({ id, at, epoch, frames: part.map(({ frame }) => frame) });
      }
    }
  }

  /** Returns what was said in a guild, in the order of arrival. */
  inGuild(guildId: string): Found[] {
    const tag = tagOf(guildId);
    const fits = (recent: Recent): boolean => recent.guildId === tag;
    return [...this.#active.filter(fits), ...this.#quiet.filter(fits)]
      .sort(byArrival)
      .map(parse)
      .filter(({ origin }) => origin.guildId === guildId);
  }

  /** Returns the events that answer a wait, in the order of arrival. */
  answersTo(wait: WaitInterest): Found[] {
    this.#indexChannel(wait.channelId);
    return this.#index
      .get(keyOfWait(wait))
      .filter(({ parsed }) => parsed && answers(wait, parsed.type, parsed.origin))
      .sort(byArrival)
      .map(parse);
  }

  expire(now: number): void {
    const trim = (list: Recent[], { ms, count }: typeof QUIET): Recent | undefined => {
      const kept = list.findIndex(({ at }) => Math.max(at, this.#currentSince) + ms > now);
      const expired = list.splice(0, Math.max(kept < 0 ? list.length : kept, list.length - count));
      for (const recent of expired) if (recent.id <= this.#indexedId) this.#removeFromIndex(recent);
      return expired.at(-1);
    };
    trim(this.#quiet, QUIET);
    const last = trim(this.#active, { ms: ACTIVE_MS, count: this.#count });
    if (last) this.#journal.release(last.id);
    for (const [place, until] of this.#activeUntil) if (until < now) this.#activeUntil.delete(place);
  }

  /** Forgets the events that have this id anywhere in them. */
  erase(id: string): void {
    for (const list of [this.#active, this.#quiet]) {
      for (const recent of list.splice(0)) {
        if (!String(recent.frame).includes(id)) list.push(recent);
        else if (recent.id <= this.#indexedId) this.#removeFromIndex(recent);
      }
    }
    // The others share their rows, and are saved anew.
    this.#journal.release(this.#savedId);
    this.#savedId = 0;
  }

  /** Parses those of a channel's events that no earlier wait has had parsed. Other channels' events stay unparsed. */
  #indexChannel(channelId: string): void {
    for (const list of [this.#active, this.#quiet])
      for (const recent of laterThan(this.#indexedId, list)) this.#addToIndex(recent);
    this.#indexedId = this.#lastId;
    for (const recent of this.#index.get(String(tagOf(channelId)))) {
      const { envelope, origin } = parse(recent);
      this.#removeFromIndex(recent);
      recent.parsed = { type: envelope.type, origin };
      this.#addToIndex(recent);
    }
  }

  #addToIndex(recent: Recent): void {
    for (const key of keysOf(recent)) this.#index.add(key, recent);
  }

  #removeFromIndex(recent: Recent): void {
    for (const key of keysOf(recent)) this.#index.delete(key, recent);
  }
}

/** Until an event is parsed, its only key is the tag of its channel. */
function keysOf({ parsed, channelId }: Recent): string[] {
  return parsed ? keysOfEvent(parsed.type, parsed.origin) : [String(channelId)];
}

function byArrival(one: Recent, other: Recent): number {
  return one.id - other.id;
}

function laterThan(lastId: number, list: Recent[]): Recent[] {
  return list.slice(list.findLastIndex(({ id }) => id <= lastId) + 1);
}

/** The frame of an event that was routed late says when the event happened. */
function parse({ frame, epoch, at: routedAt }: Recent): Found {
  const { t: type, s: sequence, d: data, at = routedAt } = JSON.parse(String(frame));
  return { envelope: { key: keyOf(type, data, epoch, sequence), type, data, epoch }, origin: originOf(type, data), at };
}
