import type { GatewayGuildCreateDispatchData, GatewayReadyDispatchData } from "discord-api-types/v10";
import { isLater, type ScopeName } from "../../../src/protocol/index.ts";
import { backoff } from "../../backoff.ts";
import { reasonOf } from "../../fatal.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import { missedAfter } from "../../gateway/last-heard.ts";
import { DiscordRefusal, type Rest } from "../../gateway/rest.ts";
import type { Dispatch } from "../../gateway/shard.ts";
import type { BridgeServices } from "../../services.ts";
import { byAge, idBefore, latestOf, shardIdOf } from "../../snowflakes.ts";
import type { Router } from "../router.ts";
import { chatsOf } from "./channels.ts";
import { Gaps } from "./gaps.ts";
import { MAX_AGE_MS, type Recovered, Recovery } from "./recovery.ts";
import { CatchUpReport } from "./report.ts";
import { type Delayed, type MissedSpan, Spans } from "./spans.ts";

/**
 * The maximum number of channels in one guild whose missed messages are fetched after a lost session. The channels with
 * the newest messages are chosen.
 */
const MAX_CHANNELS = 100;
/**
 * The number of channels whose missed messages are fetched at once. A Worker can wait for only six responses at once.
 */
const AT_ONCE = 4;
/**
 * The number of attempts to fetch one channel's missed messages, after which they are given up. With the pauses between
 * them, the attempts take about four minutes.
 */
const MAX_TRIES = 10;
/**
 * While guilds of a lost session have yet to arrive in the new one, the log's summary of recovered messages waits this
 * long after the latest guild arrived.
 */
const NEXT_GUILD_MS = 15_000;

/**
 * Fetches the messages that were written between a lost session and the next session, and routes them like any others.
 * When a guild's GUILD_CREATE arrives, a span (a range of missed messages) is stored for each channel that is to be
 * read. When a span has been fetched, it is replaced with its events. Each of these changes is saved within one commit,
 * so a crash loses nothing, and at worst repeats a fetch.
 */
export class CatchUp {
  readonly gaps: Gaps;
  readonly #services: BridgeServices;
  readonly #gateway: Gateway;
  readonly #router: Router;
  readonly #spans: Spans;
  readonly #recovery: Recovery;
  readonly #report: CatchUpReport;
  readonly #fetching = new Set<MissedSpan>();
  readonly #failures = new WeakMap<MissedSpan, { count: number; retryAt: number }>();
  /** The pending calls of `flush`. Each is done once none of its channels has missed messages left to fetch. */
  readonly #flushes = new Set<{ channels: string[]; done(): void }>();
  #arrivedAt: number;
  #hasLoggedFailure = false;

  constructor(services: BridgeServices, gateway: Gateway, router: Router, rest: Rest) {
    this.#services = services;
    this.#gateway = gateway;
    this.#router = router;
    this.gaps = new Gaps(services.journal);
    this.#spans = new Spans(services, (event) => this.#route(event));
    this.#recovery = new Recovery(services, gateway, router, rest);
    this.#report = new CatchUpReport(services);
    this.#arrivedAt = services.clock.now();
  }

  /** How many ranges of missed messages have yet to be fetched. A channel has one for each lost session. */
  get pending(): number {
    return this.#spans.all.size;
  }

  /** Whether the channel's live events must wait for its missed messages, so that the two stay in order. */
  holds(channelId: string): boolean {
    return this.#spans.holds(channelId);
  }

  /**
   * Notes the new sessions and the guilds that arrive or leave, and holds back a message event whose channel has missed
   * messages to fetch. Returns true if it has held or consumed the event, which must then not be routed.
   */
  take(dispatch: Dispatch): boolean {
    const { type, data } = dispatch;
    const { id = "", channel_id = "", unavailable } = data as { id?: string; channel_id?: string; unavailable?: true };
    if (type === "READY") this.#ready(dispatch);
    if (type === "GUILD_CREATE" && !unavailable) this.#arrived(data as GatewayGuildCreateDispatchData);
    if (type === "GUILD_DELETE" && !unavailable) {
      this.gaps.take(id);
      this.#drop(({ guildId }) => guildId === id);
    }
    if (!type.startsWith("MESSAGE_") || !this.holds(channel_id)) return this.#recovery.members.take(dispatch);
    const { frame: _, ...event } = dispatch;
    this.#spans.hold(channel_id, { ...event, at: this.#services.clock.now() });
    return true;
  }

  /**
   * Calls `done` once the missed messages of the channels in which the scope has open waits have been fetched or given
   * up. Those channels are fetched first.
   */
  flush(scope: ScopeName, done: () => void): void {
    const channels = this.pending > 0 ? this.#router.interest.waiters.channelsOf(scope) : [];
    for (const channelId of channels) this.#spans.hurry(channelId);
    this.#flushes.add({ channels, done });
    this.#answerFlushes();
  }

  /**
   * Gives up on guilds that have not arrived within `MAX_AGE_MS` or that this bridge does not serve, and starts the
   * fetches that are due. Call it once a second.
   */
  tick(): void {
    this.gaps.expire(this.#services.clock.now() - MAX_AGE_MS);
    this.#drop(({ guildId }) => !this.#gateway.serves(guildId) && !this.#gateway.shardOf(guildId), ["failed"]);
    this.#advance();
  }

  save(): void {
    for (const part of [this.gaps, this.#spans, this.#report]) part.save();
  }

  #ready({ data, shard }: Dispatch): void {
    const ready = data as GatewayReadyDispatchData;
    const joined = new Set(ready.guilds.map(({ id }) => id));
    const isLeft = ({ guildId }: MissedSpan): boolean =>
      shardIdOf(guildId, shard.shardCount) === shard.shardId && !joined.has(guildId);
    this.#drop((span) => ready.user.id !== this.#router.botId || isLeft(span));
    this.#arrivedAt = this.#services.clock.now();
    if (this.gaps.ready(shard, ready, this.#arrivedAt)) this.#report.open();
  }

  /**
   * If a lost session had this guild, queues a range of missed messages to fetch for each of its channels that needs
   * one. Each range ends at the last message that the guild lists for the channel, because the new session delivers all
   * later messages.
   */
  #arrived(guild: GatewayGuildCreateDispatchData): void {
    const bookmark = this.gaps.take(guild.id);
    if (!bookmark) return;
    const { interest, botId } = this.#router;
    const joinedAt = Date.parse(guild.joined_at) || 0;
    const afterIn = missedAfter(bookmark);
    const chats = joinedAt > bookmark.at ? [] : chatsOf(guild, botId);
    let room = MAX_CHANNELS;
    for (const { isReadable, ...chat } of chats.sort((one, other) => byAge(other.lastMessageId, one.lastMessageId))) {
      const { channelId, lastMessageId } = chat;
      const planned = this.#spans.in(channelId).map((span) => span.lastMessageId);
      const after = latestOf(afterIn(channelId), idBefore(joinedAt), ...planned);
      if (!isLater(lastMessageId, after)) continue;
      const span: MissedSpan = { ...chat, guildId: guild.id, after, held: [] };
      if (interest.current && this.#recovery.wantedSince(span) === undefined) continue;
      if (!isReadable) this.#report.left("unreadable", channelId);
      else if (room-- <= 0) this.#report.left("crowded", channelId);
      else this.#spans.add(span);
      if (interest.waiters.hasAnyIn(channelId)) this.#spans.hurry(channelId);
    }
    this.#arrivedAt = this.#services.clock.now();
    this.#report.open();
    this.#advance();
  }

  /** Starts as many fetches of missed messages as are allowed, and logs the summary once none are left. */
  #advance(): void {
    if (!this.#report.isOpen && this.pending === 0) return;
    const now = this.#services.clock.now();
    const isReady = (span: MissedSpan): boolean =>
      !this.#fetching.has(span) &&
      (this.#failures.get(span)?.retryAt ?? 0) <= now &&
      this.#gateway.shardOf(span.guildId) !== undefined;
    // No fetch starts while the control socket is down, since only the interest says which channels are wanted.
    while (this.#router.interest.current && this.#fetching.size < AT_ONCE) {
      const span = this.#spans.next(isReady);
      if (!span) break;
      void this.#fetch(span);
    }
    if (this.pending > 0 || this.gaps.isOpen) return;
    if (this.gaps.hasAwaited && now < this.#arrivedAt + NEXT_GUILD_MS) return;
    this.#report.close(this.gaps.awaited);
    this.#hasLoggedFailure = false;
  }

  async #fetch(span: MissedSpan): Promise<void> {
    this.#fetching.add(span);
    const settle = await this.#recovery.fetch(span).then(
      (recovered) => () => this.#finish(span, recovered),
      (error: unknown) => () => this.#failed(span, error),
    );
    this.#services.act(() => {
      this.#fetching.delete(span);
      if (this.#spans.all.has(span)) settle();
      this.#advance();
    });
  }

  #failed(span: MissedSpan, error: unknown): void {
    const { clock, log } = this.#services;
    if (error instanceof DiscordRefusal && error.isFinal)
      return this.#finish(span, { events: [], left: ["unreadable"] });
    const count = (this.#failures.get(span)?.count ?? 0) + 1;
    const news = `The missed messages of channel ${span.channelId} could not be fetched (${reasonOf(error)}). Retrying.`;
    if (!this.#hasLoggedFailure) log("warn", "catch-up-failed", news);
    this.#hasLoggedFailure = true;
    if (count >= MAX_TRIES) this.#finish(span, { events: [], left: ["failed"] });
    else this.#failures.set(span, { count, retryAt: clock.now() + backoff(count, 1000, 60_000) });
  }

  #drop(test: (span: MissedSpan) => boolean, left: Recovered["left"] = []): void {
    for (const span of this.#spans.all) if (test(span)) this.#finish(span, { events: [], left });
  }

  #finish(span: MissedSpan, { events, left }: Recovered): void {
    for (const event of events) this.#route(event);
    this.#report.recovered(events.length, span.isOvertaken === true);
    for (const reason of left) this.#report.left(reason, span.channelId);
    this.#spans.remove(span);
    this.#answerFlushes();
  }

  #answerFlushes(): void {
    for (const flush of this.#flushes) {
      if (flush.channels.some((channelId) => this.#spans.in(channelId).length > 0)) continue;
      this.#flushes.delete(flush);
      flush.done();
    }
  }

  /**
   * Routes a recovered or held-back event. The event's time is put into its JSON, so that a wait that opens later, and
   * finds the event among the recent ones, still learns when it happened.
   */
  #route(event: Delayed): void {
    const { type: t, sequence: s, data: d, at } = event;
    this.#router.route({ ...event, frame: JSON.stringify({ t, s, d, at }) });
  }
}
