import type { GatewayGuildCreateDispatchData } from "discord-api-types/v10";
import { isLater } from "../../src/protocol/index.ts";
import { byAge, idBefore, latestOf, madeAt } from "../snowflakes.ts";

/**
 * Messages of different channels can arrive out of order, and this is the most by which they are assumed to. So
 * fetching the missed messages begins this long before the newest message that a lost session saw.
 */
const DISORDER_MS = 5000;
/**
 * The maximum number of channels whose last message id is saved with a session, at each commit. For any other channel,
 * catching up after a lost session fetches the last few seconds again, and the scope ignores the repeats.
 */
const MAX_CHANNELS = 50;
/**
 * Missed messages are fetched from at most this long before a lost session received its last event, however old its
 * last message is. The margin allows for events that were replayed late, and for a wrong clock.
 */
const MAX_LAG_MS = 10 * 60_000;

/** How far a session had got, which is where catching up begins if the session is lost. This is a stored format. */
export interface Bookmark {
  /** When the session received its last event, on the bridge's clock. */
  at: number;
  /** The id of the last message in each recently active channel. An older release of the bridge did not save these. */
  lastHeard?: Record<string, string> | undefined;
}

/**
 * Returns a function that gives, for a channel, the message id after which the session may have missed messages. It
 * goes by the ids that the session saw, since the bridge's clock may be wrong, or the session may have lagged. The
 * bridge's clock sets only the bound of `MAX_LAG_MS`, or the whole result if no ids were saved.
 */
export function missedAfter({ at, lastHeard }: Bookmark): (channelId: string) => string {
  if (!lastHeard) return () => idBefore(at - DISORDER_MS);
  const newest = madeAt(latestOf(...Object.values(lastHeard)));
  const anywhere = idBefore(Math.max(newest - DISORDER_MS, at - MAX_LAG_MS));
  return (channelId) => latestOf(anywhere, lastHeard[channelId] ?? "0");
}

/** Tracks the newest message that one session has seen in each of its most recently active channels. */
export class LastHeard {
  /** Message ids by channel id, with the most recently active channel last. */
  readonly #byChannel: Map<string, string>;

  constructor(saved: Bookmark["lastHeard"] = {}) {
    this.#byChannel = new Map(Object.entries(saved));
  }

  note(channelId: string, messageId: string): void {
    if (!isLater(messageId, this.#byChannel.get(channelId) ?? "")) return;
    this.#byChannel.delete(channelId);
    this.#byChannel.set(channelId, messageId);
    if (this.#byChannel.size > MAX_CHANNELS) this.#byChannel.delete(this.#byChannel.keys().next().value ?? "");
  }

  /** Records each channel's last message in a GUILD_CREATE as seen, because this session will never deliver it. */
  noteGuild({ channels = [], threads = [] }: Partial<GatewayGuildCreateDispatchData>): void {
    const all = [...this.#byChannel];
    for (const channel of [...channels, ...threads])
      if ("last_message_id" in channel && channel.last_message_id) all.push([channel.id, channel.last_message_id]);
    this.#byChannel.clear();
    for (const [channelId, messageId] of all.sort(([, one], [, other]) => byAge(one, other)))
      this.note(channelId, messageId);
  }

  toSaved(): Bookmark["lastHeard"] {
    return this.#byChannel.size > 0 ? Object.fromEntries(this.#byChannel) : undefined;
  }
}
