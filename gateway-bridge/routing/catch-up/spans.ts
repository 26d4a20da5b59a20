import type { Dispatch } from "../../gateway/shard.ts";
import type { BridgeServices } from "../../services.ts";
import { byAge } from "../../snowflakes.ts";
import { Index } from "../wait-keys.ts";
import type { ChatChannel } from "./channels.ts";
import { Records } from "./records.ts";

export const SPAN_KEY = "span:";
/**
 * A channel's live events wait behind its missed messages for at most `ms` from the first such event, and up to this
 * total JSON length. Beyond either limit, they are routed without waiting.
 */
const HOLD = { ms: 5000, length: 256 * 1024 };

/** An event that is routed later than it happened. */
export type Delayed = Omit<Dispatch, "frame"> & { at: number };

/** A span: the range of messages that one channel got between a lost session and the next. This is a stored format. */
export interface MissedSpan extends Omit<ChatChannel, "isReadable"> {
  guildId: string;
  /** The missed messages are later than this id, and go up to `lastMessageId`. */
  after: string;
  /** The channel's live events that wait for the missed messages. */
  held: Delayed[];
  /** The hold reached a limit of `HOLD`, so the channel's live events pass without waiting. */
  isOvertaken?: true;
}

/**
 * The spans (a channel's range of missed messages) that have yet to be fetched, and the live events that wait behind
 * them.
 */
export class Spans {
  readonly #services: BridgeServices;
  readonly #route: (event: Delayed) => void;
  readonly #records: Records<MissedSpan>;
  /**
   * Each channel's ranges of missed messages, oldest first. There are several if another session was lost before the
   * first range was fetched.
   */
  readonly #byChannel = new Index<MissedSpan>();
  /** The ranges of missed messages that are fetched first, because a live event or an open wait depends on them. */
  readonly #urgent = new Set<MissedSpan>();

  constructor(services: BridgeServices, route: (event: Delayed) => void) {
    this.#services = services;
    this.#route = route;
    this.#records = new Records<MissedSpan>(
      services.journal,
      SPAN_KEY,
      (span) => `${span.channelId}:${span.lastMessageId}`,
    );
    for (const span of [...this.all].sort((one, other) => byAge(one.after, other.after))) {
      this.#byChannel.add(span.channelId, span);
      if (span.held.length > 0) this.#beginHold(span);
    }
  }

  get all(): ReadonlySet<MissedSpan> {
    return this.#records.all;
  }

  in(channelId: string): MissedSpan[] {
    return this.#byChannel.get(channelId);
  }

  add(span: MissedSpan): void {
    this.#records.put(span);
    this.#byChannel.add(span.channelId, span);
  }

  /** Has a channel's missed messages fetched before those of the channels that nothing is waiting for. */
  hurry(channelId: string): void {
    for (const span of this.in(channelId)) this.#urgent.add(span);
  }

  /**
   * Returns the range of missed messages to fetch next, if any. It is the oldest range of its channel and passes
   * `test`, and hurried channels come first.
   */
  next(test: (span: MissedSpan) => boolean): MissedSpan | undefined {
    for (const spans of [this.#urgent, this.all])
      for (const span of spans) if (test(span) && this.in(span.channelId)[0] === span) return span;
    return undefined;
  }

  holds(channelId: string): boolean {
    return this.#byChannel.has(channelId) && !this.in(channelId).at(-1)?.isOvertaken;
  }

  /**
   * Holds back a live event until the channel's missed messages have been routed, or a limit of `HOLD` is reached.
   * `holds(channelId)` must be true.
   */
  hold(channelId: string, event: Delayed): void {
    const span = this.in(channelId).at(-1) as MissedSpan;
    if (span.held.push(event) === 1) this.#beginHold(span);
    this.#records.put(span);
    if (JSON.stringify(span.held).length > HOLD.length) this.#letPass(span);
  }

  /**
   * Deletes a range of missed messages that was fetched or given up, and routes the live events that waited behind it.
   */
  remove(span: MissedSpan): void {
    this.#records.delete(span);
    this.#byChannel.delete(span.channelId, span);
    this.#urgent.delete(span);
    for (const event of span.held.splice(0)) this.#route(event);
  }

  save(): void {
    this.#records.save();
  }

  #beginHold(span: MissedSpan): void {
    this.hurry(span.channelId);
    this.#services.later(HOLD.ms, () => this.#letPass(span));
  }

  /**
   * Routes the live events that wait behind a range of missed messages, without waiting for its fetch. Those behind the
   * channel's earlier ranges go first, so that the live events stay in order.
   */
  #letPass(last: MissedSpan): void {
    const spans = this.in(last.channelId);
    for (const span of spans.slice(0, spans.indexOf(last) + 1)) {
      this.#records.put(Object.assign(span, { isOvertaken: true }));
      for (const event of span.held.splice(0)) this.#route(event);
    }
  }
}
