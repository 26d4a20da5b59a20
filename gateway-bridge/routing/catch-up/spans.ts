import type { Dispatch } from "../../gateway/shard.ts";
import type { Services } from "../../services.ts";
import { byAge } from "../../snowflakes.ts";
import { Index } from "../wait-keys.ts";
import type { Chat } from "./channels.ts";
import { Records } from "./records.ts";

export const SPAN_KEY = "span:";
/** A channel's live events wait for its missed messages at most this long, and only until they are this long as JSON. */
const HOLD = { ms: 5000, length: 256 * 1024 };

/** An event that is routed later than it happened. */
export type Delayed = Omit<Dispatch, "frame"> & { at: number };

/** The messages that one channel got during one gap. This is a stored format. */
export interface Span extends Omit<Chat, "isReadable"> {
  guildId: string;
  /** They are later than this id, and go up to `lastMessageId`. */
  after: string;
  /** The live events of the channel that wait for them. */
  held: Delayed[];
  /** Live events have waited for long enough, and are no longer held. */
  isOvertaken?: true;
}

/** The spans that have yet to be fetched, and the live events that wait behind them. */
export class Spans {
  readonly #services: Services;
  readonly #route: (event: Delayed) => void;
  readonly #records: Records<Span>;
  /** A channel has several spans, oldest first, if another session was lost before it had been read. */
  readonly #byChannel = new Index<Span>();
  /** The spans that a live event or a wait is waiting for. */
  readonly #urgent = new Set<Span>();

  constructor(services: Services, route: (event: Delayed) => void) {
    this.#services = services;
    this.#route = route;
    this.#records = new Records<Span>(services.journal, SPAN_KEY, (span) => `${span.channelId}:${span.lastMessageId}`);
    for (const span of [...this.all].sort((one, other) => byAge(one.after, other.after))) {
      this.#byChannel.add(span.channelId, span);
      if (span.held.length > 0) this.#beginHold(span);
    }
  }

  get all(): ReadonlySet<Span> {
    return this.#records.all;
  }

  in(channelId: string): Span[] {
    return this.#byChannel.get(channelId);
  }

  add(span: Span): void {
    this.#records.put(span);
    this.#byChannel.add(span.channelId, span);
  }

  /** Has a channel read before those that nothing is waiting for. */
  hurry(channelId: string): void {
    for (const span of this.in(channelId)) this.#urgent.add(span);
  }

  /** Returns the span to fetch next, among those that pass `test`. */
  next(test: (span: Span) => boolean): Span | undefined {
    for (const spans of [this.#urgent, this.all])
      for (const span of spans) if (test(span) && this.in(span.channelId)[0] === span) return span;
    return undefined;
  }

  holds(channelId: string): boolean {
    return this.#byChannel.has(channelId) && !this.in(channelId).at(-1)?.isOvertaken;
  }

  /** Keeps a live event until the channel's spans are done. The channel must be one that it `holds`. */
  hold(channelId: string, event: Delayed): void {
    const span = this.in(channelId).at(-1) as Span;
    if (span.held.push(event) === 1) this.#beginHold(span);
    this.#records.put(span);
    if (JSON.stringify(span.held).length > HOLD.length) this.#letPass(span);
  }

  /** Ends a span, and routes the events that it has held. */
  remove(span: Span): void {
    this.#records.delete(span);
    this.#byChannel.delete(span.channelId, span);
    this.#urgent.delete(span);
    for (const event of span.held.splice(0)) this.#route(event);
  }

  save(): void {
    this.#records.save();
  }

  #beginHold(span: Span): void {
    this.hurry(span.channelId);
    this.#services.later(HOLD.ms, () => this.#letPass(span));
  }

  /** The events that earlier spans of the channel hold go too, so that the live events stay in order. */
  #letPass(last: Span): void {
    const spans = this.in(last.channelId);
    for (const span of spans.slice(0, spans.indexOf(last) + 1)) {
      this.#records.put(Object.assign(span, { isOvertaken: true }));
      for (const event of span.held.splice(0)) this.#route(event);
    }
  }
}
