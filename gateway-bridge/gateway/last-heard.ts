import type { GatewayGuildCreateDispatchData } from "discord-api-types/v10";
import { isLater } from "../../src/protocol/index.ts";
import { byAge, idBefore, latestOf, madeAt } from "../snowflakes.ts";

/** Discord may send a message this much later than a newer message of another channel. */
const DISORDER_MS = 5000;
/** Each commit stores them. In any further channel, the last seconds are fetched again, and the scope knows the repeats. */
const MAX_CHANNELS = 50;
/** A session's last event can be this much older than the bridge's clock says, for a replay or a wrong clock. */
const MAX_LAG_MS = 10 * 60_000;

/** How far a session had got. This is a stored format. */
export interface Bookmark {
  /** When its last event came, on the bridge's clock. */
  at: number;
  /** The last message of each channel that was active at the end. An older release of the bridge did not note these. */
  lastHeard?: Record<string, string> | undefined;
}

/**
 * For each channel, gives the id after which a session may have missed messages. Ids are on Discord's clock, so the
 * answer holds even if the bridge's clock is off, or if the session was behind.
 */
export function missedAfter({ at, lastHeard }: Bookmark): (channelId: string) => string {
  if (!lastHeard) return () => idBefore(at - DISORDER_MS);
  const newest = madeAt(latestOf(...Object.values(lastHeard)));
  const anywhere = idBefore(Math.max(newest - DISORDER_MS, at - MAX_LAG_MS));
  return (channelId) => latestOf(anywhere, lastHeard[channelId] ?? "0");
}

/** Notes the newest messages that one session has accounted for. */
export class LastHeard {
  /** The channel that was heard last comes last. */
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

  /** What a guild had when it arrived is not this session's to bring, so it counts as heard. */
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
