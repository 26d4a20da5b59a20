import { answers, type Envelope, type Origin, originOf, type WaitInterest } from "../../src/protocol/index.ts";
import { FRAME_END, type Journal } from "../delivery/journal.ts";
import type { GatewayFrame } from "../host.ts";
import { keyOf } from "./event-key.ts";
import { Index, keyOfWait, keysOfEvent } from "./wait-keys.ts";

/** A message or a reaction that a new prefix or a new wait may still need. Few are needed, so it is kept unparsed. */
interface RememberedEvent {
  id: number;
  at: number;
  /** The guild and the channel, each as the short number that `tagOf` makes of its id. */
  guildId: number;
  channelId: number;
  epoch: string;
  frame: GatewayFrame;
  /** Set once a wait has been opened in the channel, and the frame has been parsed to match it. */
  parsed?: { type: string; origin: Origin };
}

interface ParsedEvent {
  envelope: Envelope;
  origin: Origin;
  at: number;
}

/**
 * How long a guild or a DM counts as active after the bot has written there or wanted an event there, and how long each
 * message or reaction from an active one is kept. A scope can crash and recover in this time.
 */
const ACTIVE_MS = 60_000;
/**
 * How long each message or reaction is kept where the bot has not just been active, and about how many are kept from
 * all such guilds and DMs together. A new wait or prefix can cross the control socket in this time.
 */
const QUIET = { ms: 5_000, count: 1_000 };
/** The maximum number of gateway frames in one `HeldRow` that `save` makes. A Durable Object's row holds 2 MB. */
const FRAMES_PER_ROW = 32;

const guildOrChannelOf = ({ guildId, channelId }: Origin): string => guildId ?? channelId ?? "";
/**
 * Returns an id's last nine digits as a number, which tells most ids apart. An id from `skim` is a slice of the whole
 * event's text, so keeping the id itself would keep that whole string in memory.
 */
const tagOf = (id = ""): number => Number(id.slice(-9));

/**
 * Remembers the latest messages and reactions. A user can answer before the bridge learns that the bot is waiting, so
 * the bridge searches these events whenever a wait or a prefix is added. Events from where the bot is active are also
 * saved in the journal, and survive a crash.
 */
export class RecentEvents {
  readonly #journal: Journal;
  readonly #activeUntil = new Map<string, number>();
  readonly #active: RememberedEvent[];
  readonly #quiet: RememberedEvent[] = [];
  /** The remembered events whose ids are at most `#indexedId`, each under the keys that `keysOf` returns for it. */
  readonly #index = new Index<RememberedEvent>();
  readonly #count: number;
  #indexedId = 0;
  #lastId: number;
  #savedId: number;
  /**
   * When the control socket last came up, or infinity while it is down. An event's lifetime counts from this time at
   * the earliest, because a wait that was opened while the socket was down may still need the event.
   */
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
    this.#activeUntil.set(guildOrChannelOf(origin), now + ACTIVE_MS);
  }

  add(frame: GatewayFrame, epoch: string, origin: Origin, at: number): void {
    // After a restart, the bridge does not know where the bot is active. So every event counts as active until the
    // control socket has been up for `QUIET.ms`.
    const isActive = at < this.#currentSince + QUIET.ms || at < (this.#activeUntil.get(guildOrChannelOf(origin)) ?? 0);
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

  /**
   * Writes the unsaved events from where the bot is active to the journal, in the transaction that also saves the
   * sessions' sequence numbers.
   */
  save(): void {
    const unsaved = laterThan(this.#savedId, this.#active);
    this.#savedId = this.#lastId;
    for (const [epoch, group] of Map.groupBy(unsaved, (recent) => recent.epoch)) {
      while (group.length > 0) {
        const part = group.splice(0, FRAMES_PER_ROW);
        const { id, at } = part.at(-1) as RememberedEvent;
        this.#journal.hold({ id, at, epoch, frames: part.map(({ frame }) => frame) });
      }
    }
  }

  /** Returns a guild's remembered messages and reactions, in the order that they were received. */
  inGuild(guildId: string): ParsedEvent[] {
    const tag = tagOf(guildId);
    const fits = (recent: RememberedEvent): boolean => recent.guildId === tag;
    return [...this.#active.filter(fits), ...this.#quiet.filter(fits)]
      .sort(byOrderReceived)
      .map(parse)
      .filter(({ origin }) => origin.guildId === guildId);
  }

  /** Returns the remembered messages or reactions that match a wait, in the order that they were received. */
  answersTo(wait: WaitInterest): ParsedEvent[] {
    this.#indexChannel(wait.channelId);
    return this.#index
      .get(keyOfWait(wait))
      .filter(({ parsed }) => parsed && answers(wait, parsed.type, parsed.origin))
      .sort(byOrderReceived)
      .map(parse);
  }

  expire(now: number): void {
    const trim = (list: RememberedEvent[], { ms, count }: typeof QUIET): RememberedEvent | undefined => {
      const kept = list.findIndex(({ at }) => Math.max(at, this.#currentSince) + ms > now);
      const expired = list.splice(0, Math.max(kept < 0 ? list.length : kept, list.length - count));
      for (const recent of expired) if (recent.id <= this.#indexedId) this.#removeFromIndex(recent);
      return expired.at(-1);
    };
    trim(this.#quiet, QUIET);
    const last = trim(this.#active, { ms: ACTIVE_MS, count: this.#count });
    if (last) this.#journal.release(last.id);
    for (const [location, until] of this.#activeUntil) if (until < now) this.#activeUntil.delete(location);
  }

  /** Forgets the events that have this id anywhere in them. */
  erase(id: string): void {
    for (const list of [this.#active, this.#quiet]) {
      for (const recent of list.splice(0)) {
        if (!String(recent.frame).includes(id)) list.push(recent);
        else if (recent.id <= this.#indexedId) this.#removeFromIndex(recent);
      }
    }
    // Erased events share rows with other events, so all rows are deleted, and the next `save` writes the rest again.
    this.#journal.release(this.#savedId);
    this.#savedId = 0;
  }

  /** Parses and indexes the channel's events that are still unparsed. Other channels' events stay unparsed. */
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

  #addToIndex(recent: RememberedEvent): void {
    for (const key of keysOf(recent)) this.#index.add(key, recent);
  }

  #removeFromIndex(recent: RememberedEvent): void {
    for (const key of keysOf(recent)) this.#index.delete(key, recent);
  }
}

/**
 * Returns the keys under which an event is indexed: those of the waits that it could answer, or only the tag of its
 * channel while it is unparsed.
 */
function keysOf({ parsed, channelId }: RememberedEvent): string[] {
  return parsed ? keysOfEvent(parsed.type, parsed.origin) : [String(channelId)];
}

function byOrderReceived(one: RememberedEvent, other: RememberedEvent): number {
  return one.id - other.id;
}

function laterThan(lastId: number, list: RememberedEvent[]): RememberedEvent[] {
  return list.slice(list.findLastIndex(({ id }) => id <= lastId) + 1);
}

/** Parses a remembered event. If the event was routed late, its frame has an `at` with the time that it happened. */
function parse({ frame, epoch, at: routedAt }: RememberedEvent): ParsedEvent {
  const { t: type, s: sequence, d: data, at = routedAt } = JSON.parse(String(frame));
  return { envelope: { key: keyOf(type, data, epoch, sequence), type, data, epoch }, origin: originOf(type, data), at };
}
