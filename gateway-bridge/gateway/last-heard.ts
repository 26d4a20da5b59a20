import type { GatewayGuildCreateDispatchData } from "discord-api-types/v10";
import { isLater } from "../../src/protocol/index.ts";
import { byAge, idBefore, latestOf, madeAt } from "../snowflakes.ts";

/** Discord may send a message this much later than a newer message of another channel. */
const DISORDER_MS = 5000;
/**
 * The maximum number of channels in a bookmark, which is written at each commit. For any other channel, catching up
 * fetches the last few seconds again, and the scope ignores the repeats.
 */
const MAX_CHANNELS = 50;
/**
 * The most by which a session's last event is assumed to be older than `Bookmark.at`, because of a replay or a wrong
 * clock. It bounds how far back a quiet session's messages are fetched.
 */
const MAX_LAG_MS = 10 * 60_000;

/** How far a session had got, which is where catching up begins if the session is lost. This is a stored format. */
export interface Bookmark {
  /** When its last event came, on the bridge's clock. */
  at: number;
  /** The id of the last message in each recently active channel. An older release of the bridge did not save these. */
  lastHeard?: Record<string, string> | undefined;
}

/**
 * Returns a function from a channel to the id after which the session may have missed messages. Ids follow Discord's
 * clock, so the result holds even if the bridge's clock is wrong or the session was lagging.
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

  /** Counts the messages from before a GUILD_CREATE as seen, because this session will never deliver them. */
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
