import { randomUUID } from "node:crypto";
import type { GatewayGuildCreateDispatchData } from "discord-api-types/v10";
import {
  answers,
  type BotInterest,
  type Envelope,
  isConversation,
  isLater,
  isScopeName,
  type Origin,
  originOf,
  type ScopeInterest,
  type ScopeName,
  scopeOf,
} from "../src/protocol/index.ts";
import { Interest } from "./interest.ts";
import type { Outbox } from "./outbox.ts";
import { RecentEvents } from "./recent.ts";
import type { Services } from "./services.ts";
import type { Dispatch } from "./shard.ts";

/** Decides, for each gateway event, which scopes get it. */
export class Router {
  readonly interest = new Interest();
  botId: string;
  readonly #services: Services;
  readonly #outbox: Outbox;
  readonly #recent: RecentEvents;
  /** Joins the session's id in each envelope's epoch. It changes when the bridge itself has dropped an event. */
  #loss: string;

  constructor(services: Services, outbox: Outbox) {
    this.#services = services;
    this.#outbox = outbox;
    this.#recent = new RecentEvents(services.journal);
    this.botId = services.journal.get("botId") ?? "";
    this.#loss = services.journal.get("loss") ?? "";
  }

  route({ type, data, session, sequence }: Dispatch): void {
    if (type === "READY") this.#learnBotId(data as { user: { id: string } });
    const origin = originOf(type, data);
    if (type === "GUILD_DELETE") this.interest.roles.delete(origin.guildId ?? "");
    if (type === "GUILD_CREATE" && !this.#joined(data as GatewayGuildCreateDispatchData)) {
      this.#services.counters.filtered++;
      return;
    }

    const at = Date.now();
    // Discord can send a message twice, under two sequence numbers.
    const key =
      type === "MESSAGE_CREATE" || type === "INTERACTION_CREATE"
        ? (data as { id: string }).id
        : `${session}.${sequence}`;
    const envelope: Envelope = { key, type, data, epoch: session + this.#loss };
    const wanted = this.interest.wants(type, data, origin, this.botId);
    if (wanted) this.#forward(scopeOf(origin), this.interest.current ? envelope : { ...envelope, blind: true }, at);

    const own = origin.userId === this.botId;
    if (wanted || (own && type.startsWith("MESSAGE_"))) this.#recent.markActive(origin, at);
    const audible = !own && isConversation(type, data);
    const waiters = audible ? this.interest.waiters(type, origin) : [];
    for (const { scope, wait } of waiters) this.#forward(scope, { ...envelope, wait: wait.id }, at);
    if (audible) this.#recent.add(envelope, origin, at);
    if (!wanted && waiters.length === 0) this.#services.counters.filtered++;
  }

  /** Takes the whole interest from a new control socket. */
  connected(bot: BotInterest, scopes: Map<ScopeName, ScopeInterest>): void {
    this.interest.bot = bot;
    for (const scope of this.interest.scopes()) if (!scopes.has(scope)) this.interest.update(scope, { waits: [] });
    for (const [scope, interest] of scopes) this.update(scope, interest);
    this.interest.current = true;
    this.#recent.setCurrent(true);
  }

  disconnected(): void {
    this.interest.current = false;
    this.#recent.setCurrent(false);
  }

  /** Takes one scope's interest, and forwards what it missed. A scope takes each event once, so repeats are safe. */
  update(scope: ScopeName, interest: ScopeInterest): void {
    const { prefixes, waits } = this.interest.update(scope, interest);
    if (prefixes) {
      const isNews = (origin: Origin): boolean =>
        scopeOf(origin) === scope && isLater(origin.messageId ?? "", prefixes.after);
      for (const { envelope, origin, at } of this.#recent.find(({ origin }) => isNews(origin))) {
        if (this.interest.mayBeCommand(envelope.data, origin, this.botId)) this.#forward(scope, envelope, at);
      }
    }
    for (const wait of waits) {
      const missed = this.#recent.find(({ envelope, origin }) => answers(wait, envelope.type, origin));
      for (const { envelope, at } of missed) this.#forward(scope, { ...envelope, wait: wait.id }, at);
    }
  }

  expire(): void {
    this.#recent.expire(Date.now());
  }

  #forward(scope: ScopeName, envelope: Envelope, at: number): void {
    if (!isScopeName(scope)) {
      this.#services.counters.dropped.malformed++;
    } else if (!this.#outbox.add(scope, envelope, at) && envelope.type !== "MESSAGE_CREATE") {
      this.#loss = `.${randomUUID().slice(0, 8)}`;
      this.#services.journal.set("loss", this.#loss);
    }
  }

  #learnBotId({ user }: { user: { id: string } }): void {
    this.botId = user.id;
    this.#services.journal.set("botId", user.id);
  }

  /** Notes the bot's role, and tells a guild that was just joined from one that arrives with each new session. */
  #joined(guild: GatewayGuildCreateDispatchData): boolean {
    if (guild.roles)
      this.interest.roles.set(guild.id, guild.roles.find((role) => role.tags?.bot_id === this.botId)?.id);
    return guild.unavailable === undefined;
  }
}
