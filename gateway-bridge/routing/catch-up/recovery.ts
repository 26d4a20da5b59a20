import { type APIMessage, GatewayIntentBits } from "discord-api-types/v10";
import { originOf, withoutContent } from "../../../src/protocol/index.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import type { Rest } from "../../gateway/rest.ts";
import type { BridgeServices } from "../../services.ts";
import { idBefore, madeAt } from "../../snowflakes.ts";
import type { Router } from "../router.ts";
import { fetchHistory } from "./history.ts";
import { type Author, Members } from "./members.ts";
import type { Reason } from "./report.ts";
import type { Delayed, MissedSpan } from "./spans.ts";

/**
 * Missed messages that are older than this when they are fetched are not recovered. A used-up Cloudflare allowance
 * stops the bridge for at most a day.
 */
export const MAX_AGE_MS = 24 * 3_600_000;

/** One channel's missed messages as the gateway would have sent them, and the reasons why others are left out. */
export interface Recovered {
  events: Delayed[];
  left: Reason[];
}

/**
 * Fetches one channel's missed messages, and turns them into gateway events. It changes no stored state, so a failed
 * fetch can be retried.
 */
export class Recovery {
  readonly members: Members;
  readonly #services: BridgeServices;
  readonly #gateway: Gateway;
  readonly #router: Router;
  readonly #rest: Rest;

  constructor(services: BridgeServices, gateway: Gateway, router: Router, rest: Rest) {
    this.#services = services;
    this.#gateway = gateway;
    this.#router = router;
    this.#rest = rest;
    this.members = new Members(services, gateway);
  }

  /** Returns the time of the oldest message that the bot could want in a channel, or `undefined` if it wants none. */
  wantedSince({ guildId, channelId, parentId }: MissedSpan): number | undefined {
    const { clock, settings } = this.#services;
    const { interest } = this.#router;
    if (interest.listensIn(guildId, channelId, parentId)) return clock.now() - MAX_AGE_MS;
    return interest.bot?.prefixes ? clock.now() - Math.min(MAX_AGE_MS, settings.maxAgeMs) : undefined;
  }

  async fetch(span: MissedSpan): Promise<Recovered> {
    const since = this.wantedSince(span);
    if (since === undefined) return { events: [], left: [] };
    const { messages, left } = await fetchHistory(this.#rest, span, idBefore(since));
    const events = messages.map((message) => this.#eventOf(span, message));
    // The authors of unwanted messages are fetched too, because a recovered command may open a wait that one of those
    // messages answers.
    if (events.some((event) => this.#isWanted(span, event))) await this.#addMembers(span, events);
    return { events, left };
  }

  #eventOf({ guildId, channelType }: MissedSpan, message: APIMessage): Delayed {
    const { session, spec } = this.#gateway.shardOf(guildId) ?? {};
    if (!session || !spec) throw new Error("the guild's shard is not connected");
    // The REST API returns the content whenever the Developer Portal allows it, even if the session lacks the intent.
    // It is removed then, so that a recovered message looks like a live message.
    const seen =
      spec.intents & GatewayIntentBits.MessageContent ? message : withoutContent(message, this.#router.botId);
    return {
      type: "MESSAGE_CREATE",
      data: { ...seen, guild_id: guildId, channel_type: channelType },
      at: Math.min(madeAt(message.id), this.#services.clock.now()),
      session: session.sessionId,
      sequence: 0,
      began: undefined,
      shard: spec,
    };
  }

  #isWanted({ channelId, parentId = "" }: MissedSpan, { type, data, at }: Delayed): boolean {
    const { interest, botId } = this.#router;
    if (interest.waiters.hasAnyIn(channelId)) return true;
    return interest.wishFor({ type, data, at }, originOf(type, data), botId, () => parentId) !== undefined;
  }

  async #addMembers({ guildId }: MissedSpan, events: Delayed[]): Promise<void> {
    const messages = events.map(({ data }) => data as APIMessage & { member?: Author | undefined });
    const authors = messages.flatMap(({ author, webhook_id }) => (webhook_id ? [] : author.id));
    const members = await this.members.find(guildId, authors);
    for (const message of messages) message.member = members.get(message.author.id);
  }
}
