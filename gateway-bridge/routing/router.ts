import type { GatewayGuildCreateDispatchData, GatewayReadyDispatchData } from "discord-api-types/v10";
import {
  type BotInterest,
  type Envelope,
  type InterestDifference,
  isConversation,
  isLater,
  isScopeName,
  originOf,
  type ScopeInterest,
  type ScopeName,
  type Sighting,
  type Subject,
  scopeOf,
} from "../../src/protocol/index.ts";
import { ANY_GUILD, BeforeCache } from "../before/before.ts";
import type { Outboxes } from "../delivery/outbox.ts";
import type { Dispatch } from "../gateway/shard.ts";
import type { Skimmed } from "../gateway/skim.ts";
import type { GatewayFrame } from "../host.ts";
import type { BridgeServices } from "../services.ts";
import { ContentWatch } from "./content-watch.ts";
import { keyOf } from "./event-key.ts";
import { Interest } from "./interest.ts";
import { Parents } from "./parents.ts";
import { RecentEvents } from "./recent.ts";
import { Rosters } from "./rosters.ts";

/** Decides, for each gateway event, which scopes get it. */
export class Router {
  readonly interest = new Interest();
  readonly before: BeforeCache;
  readonly rosters: Rosters;
  botId: string;
  readonly #services: BridgeServices;
  readonly #outboxes: Outboxes;
  readonly #content: ContentWatch;
  readonly #recent: RecentEvents;
  readonly #parents: Parents;
  /**
   * Appended to the session's id to form each event's `epoch`. It changes when an event other than a new message is
   * lost because it is too large or the journal is full. A new epoch makes the scopes refetch their guild caches.
   */
  #epochSuffix: string;

  constructor(services: BridgeServices, outboxes: Outboxes) {
    this.#services = services;
    this.#outboxes = outboxes;
    this.#content = new ContentWatch(services.log);
    this.#recent = new RecentEvents(services.journal, services.settings.recentCount);
    this.rosters = new Rosters(services.journal);
    this.#parents = new Parents(services.journal);
    this.before = new BeforeCache(services);
    this.botId = services.journal.get("botId") ?? "";
    this.#epochSuffix = services.journal.get("loss") ?? "";
  }

  /**
   * If it is certain that the bot does not want a message, not even for the `before` cache, remembers it unparsed for
   * waits that open later, and returns true. Returns false if the message must be parsed and passed to `route`.
   */
  passOver(message: Skimmed, frame: GatewayFrame, session: string): boolean {
    if (!this.interest.ignores(message) || this.before.kindsIn(message.guildId).includes("message")) return false;
    this.#content.sawText();
    this.#recent.add(frame, session + this.#epochSuffix, message, this.#services.clock.now());
    this.#services.counters.filtered++;
    return true;
  }

  /**
   * Updates the bridge's caches with an event, and journals the event for the scopes that want it. `part` is appended
   * to the event's key, to tell apart several events that the bridge derives from one gateway event.
   */
  route(dispatch: Dispatch, part = ""): void {
    const { type, data, frame, session, sequence, began, shard } = dispatch;
    if (!this.interest.bot?.hearsOnlyMentions) this.#content.see(dispatch);
    if (type === "READY") this.#ready(dispatch);
    const origin = originOf(type, data);
    const { guildId, channelId = "" } = origin;
    const before = this.before.see(type, data, origin);
    if (guildId && !type.startsWith("MESSAGE_")) this.#parents.see(type, data, guildId);
    if (type === "GUILD_DELETE" && !(data as { unavailable?: boolean }).unavailable) {
      this.interest.roles.delete(origin.guildId ?? "");
      this.rosters.note(shard, origin.guildId ?? "", false);
    }
    if (type === "GUILD_CREATE" && !this.#joined(dispatch)) {
      this.#services.counters.filtered++;
      return;
    }

    const now = this.#services.clock.now();
    const { at = now } = dispatch;
    const epoch = session + this.#epochSuffix;
    const envelope: Envelope = {
      key: keyOf(type, data, epoch, sequence) + part,
      type,
      data,
      epoch,
      uptime: began && at - began,
      shards: shard.shardCount > 1 ? shard.shardCount : undefined,
      retiring: dispatch.retiring || undefined,
    };
    const sighting: Sighting = { type, data, at, before };
    const wish = this.interest.wishFor(sighting, origin, this.botId, () => this.#parents.of(guildId ?? "", channelId));
    const blind = this.interest.current ? undefined : true;
    if (wish)
      this.#forward(scopeOf(origin), { ...envelope, before, parentId: sighting.parentId, blind }, at, wish.isCovered);

    const own = origin.userId === this.botId;
    if (wish || (own && type.startsWith("MESSAGE_"))) this.#recent.markActive(origin, now);
    const audible = !own && isConversation(type, data);
    const waiters = audible ? this.interest.waiters.answeredBy(type, origin) : [];
    for (const { scope, wait } of waiters) this.#forward(scope, { ...envelope, wait: wait.id }, at);
    if (audible) this.#recent.add(frame, epoch, origin, now);
    if (!wish && waiters.length === 0) this.#services.counters.filtered++;
  }

  /** Replaces the whole interest with the snapshot from a new control socket. */
  connected(bot: BotInterest, scopes: Map<ScopeName, ScopeInterest>): void {
    this.interest.bot = bot;
    this.interest.current = false;
    for (const scope of this.interest.scopes()) if (!scopes.has(scope)) this.update(scope, { waits: [] });
    for (const [scope, interest] of scopes) this.update(scope, interest);
    this.interest.current = true;
    this.#keepWhatIsWanted();
    this.#recent.setCurrentSince(this.#services.clock.now());
  }

  /**
   * Replaces the bot-wide part of the interest. While the control socket is up, it also updates which payloads are
   * cached for `before`.
   */
  learn(bot: BotInterest): void {
    this.interest.bot = bot;
    if (this.interest.current) this.#keepWhatIsWanted();
  }

  disconnected(): void {
    this.interest.current = false;
    this.#recent.setCurrentSince(Number.POSITIVE_INFINITY);
  }

  /** Replaces one scope's whole interest. */
  update(scope: ScopeName, interest: ScopeInterest): void {
    this.change(scope, this.interest.differenceTo(scope, interest));
  }

  /**
   * Changes one scope's interest, and forwards the recent events that its new prefixes and waits match. A scope handles
   * each event only once, so a repeat is safe.
   */
  change(scope: ScopeName, difference: InterestDifference): void {
    const { prefixes, waits } = this.interest.change(scope, difference);
    const guildId = scope.slice("guild:".length);
    if (this.interest.current && scope.startsWith("guild:")) this.before.want(guildId, this.interest.keeps(guildId));
    for (const { envelope, origin, at } of prefixes ? this.#recent.inGuild(guildId) : []) {
      const isNews = envelope.type === "MESSAGE_CREATE" && isLater(origin.messageId ?? "", prefixes?.after ?? "");
      if (isNews && this.interest.mayBeCommand(envelope.data, origin, this.botId)) this.#forward(scope, envelope, at);
    }
    for (const wait of waits) {
      for (const { envelope, at } of this.#recent.answersTo(wait))
        this.#forward(scope, { ...envelope, wait: wait.id }, at);
    }
  }

  /**
   * Deletes the cached payloads and the recent events of a user or a guild that was erased at the time `at`. Does
   * nothing, and returns false, if this erasure or a later one is done already: the bot scope repeats erasures on each
   * new control socket.
   */
  erase(subject: Subject, at: number): boolean {
    const { journal, clock } = this.#services;
    if (at <= (journal.get<number>("erasedAt") ?? 0)) return false;
    this.before.erase(subject);
    this.#recent.erase(subject.userId ?? subject.guildId);
    journal.set("erasedAt", at);
    journal.sql.shred?.(clock.now());
    return true;
  }

  save(): void {
    this.#recent.save();
  }

  expire(): void {
    this.#recent.expire(this.#services.clock.now());
    this.interest.cooling.expire(this.#services.clock.now());
    this.before.kept.expire();
  }

  #keepWhatIsWanted(): void {
    const guilds = this.interest.scopes().flatMap((scope) => /^guild:(.+)/.exec(scope)?.[1] ?? []);
    const wanted = new Map([[ANY_GUILD, this.interest.keeps() ?? []]]);
    for (const guild of guilds) {
      const kinds = this.interest.keeps(guild);
      if (kinds) wanted.set(guild, kinds);
    }
    this.before.wantOnly(wanted, this.rosters.all());
  }

  #forward(scope: ScopeName, envelope: Envelope, at: number, isCovered?: () => boolean): void {
    const outbox = this.#outboxes[envelope.type === "INTERACTION_CREATE" ? "interactions" : "events"];
    if (!isScopeName(scope)) {
      this.#services.counters.dropped.malformed++;
    } else if (!outbox.add(scope, envelope, at, isCovered) && envelope.type !== "MESSAGE_CREATE") {
      this.#epochSuffix = `.${crypto.randomUUID().slice(0, 8)}`;
      this.#services.journal.set("loss", this.#epochSuffix);
    }
  }

  #ready(dispatch: Dispatch): void {
    const ready = dispatch.data as GatewayReadyDispatchData;
    this.botId = ready.user.id;
    this.#services.journal.set("botId", this.botId);
    for (const id of this.rosters.ready(dispatch.shard, ready))
      this.route({ ...dispatch, type: "GUILD_DELETE", data: { id } }, `-${id}`);
  }

  /**
   * Records the bot's role in a guild. Returns whether the bot has just joined, since Discord also sends GUILD_CREATE
   * for every guild at the start of a session.
   */
  #joined({ data, shard }: Dispatch): boolean {
    const guild = data as GatewayGuildCreateDispatchData;
    if (guild.roles)
      this.interest.roles.set(guild.id, guild.roles.find((role) => role.tags?.bot_id === this.botId)?.id ?? "");
    return (!guild.unavailable && this.rosters.note(shard, guild.id, true)) || guild.unavailable === undefined;
  }
}
