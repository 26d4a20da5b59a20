import {
  answers,
  type BotInterest,
  cooldownKey,
  isFromBot,
  isListenedTo,
  type KeptKind,
  leadingMention,
  type Origin,
  type ScopeInterest,
  type ScopeName,
  Sieve,
  type Sighting,
  startsWithPrefix,
  type WaitInterest,
} from "../../src/protocol/index.ts";
import type { Skimmed } from "../gateway/skim.ts";
import { Cooling } from "./cooling.ts";

export interface Waiter {
  scope: ScopeName;
  wait: WaitInterest;
}

/** What the bridge knows of what the bot wants. */
export class Interest {
  /** False while the control socket is down. Then anything might be wanted. */
  current = false;
  readonly cooling = new Cooling();
  /** The bot's own role in each guild, where that is known. */
  readonly roles = new Map<string, string | undefined>();
  readonly #scopes = new Map<ScopeName, ScopeInterest>();
  readonly #waiters = new Map<string, Waiter[]>();
  /** By the interest of a guild that has chosen something, or else by the bot's. */
  #sieves = new WeakMap<object, Sieve>();
  #bot: BotInterest | undefined;

  get bot(): BotInterest | undefined {
    return this.#bot;
  }

  set bot(bot: BotInterest) {
    if (JSON.stringify(bot) === JSON.stringify(this.#bot)) return;
    this.#bot = bot;
    this.#sieves = new WeakMap();
    this.cooling.clear();
  }

  /** What the listeners of a guild need to be kept. `undefined` for one that has chosen nothing, and without one, for all those. */
  keeps(guildId?: string): KeptKind[] | undefined {
    const isOwn = guildId === undefined || this.#choicesOf(guildId);
    return isOwn ? [...(this.#sieveOf(guildId)?.keeps ?? [])].sort() : undefined;
  }

  scopes(): ScopeName[] {
    return [...this.#scopes.keys()];
  }

  /** Takes a scope's new interest, and returns what is new in it. */
  update(scope: ScopeName, next: ScopeInterest): ScopeInterest {
    const previous = this.#scopes.get(scope);
    for (const { channelId } of previous?.waits ?? []) {
      const others = this.#waiters.get(channelId)?.filter((waiter) => waiter.scope !== scope) ?? [];
      if (others.length > 0) this.#waiters.set(channelId, others);
      else this.#waiters.delete(channelId);
    }
    for (const wait of next.waits) {
      this.#waiters.set(wait.channelId, [...(this.#waiters.get(wait.channelId) ?? []), { scope, wait }]);
    }
    if (next.prefixes || next.switches || next.watches || next.waits.length > 0) this.#scopes.set(scope, next);
    else this.#scopes.delete(scope);

    const known = new Set(previous?.waits.map(({ id }) => id));
    const samePrefixes = JSON.stringify(next.prefixes) === JSON.stringify(previous?.prefixes);
    return { prefixes: samePrefixes ? undefined : next.prefixes, waits: next.waits.filter(({ id }) => !known.has(id)) };
  }

  waiters(type: string, origin: Origin): Waiter[] {
    return this.#waiters.get(origin.channelId ?? "")?.filter(({ wait }) => answers(wait, type, origin)) ?? [];
  }

  /** Whether a command, a listener or the guild cache may have a use for the event. */
  wants(sighting: Sighting, origin: Origin, botId: string, parentOf: () => string | undefined): boolean {
    const { bot } = this;
    const { type, data, at } = sighting;
    if (!this.current || !bot) return true;
    if (bot.commandEvents.includes(type) && !isFromBot(data) && this.mayBeCommand(data, origin, botId)) return true;
    if (!isListenedTo(bot, type, data, botId)) return false;
    const sieve = this.#sieveOf(origin.guildId);
    if (!sieve || bot.sifting?.always.includes(type) || (type === "GUILD_MEMBER_UPDATE" && origin.userId === botId))
      return true;
    let { matched, unsure } = sieve.sift(sighting, !origin.guildId);
    if (unsure.length > 0) {
      sighting.parentId = parentOf();
      ({ matched, unsure } = sieve.sift(sighting, sighting.parentId !== undefined));
    }
    return [...matched, ...unsure].some((rule) => !rule.bucket || !this.cooling.holds(cooldownKey(rule, origin), at));
  }

  /** Whether no command, listener or wait can have a use for a message. */
  ignores({ guildId, channelId, initial }: Skimmed): boolean {
    const { bot } = this;
    if (
      !this.current ||
      !bot ||
      initial === "<" ||
      (bot.events.includes("MESSAGE_CREATE") && this.#sieveOf(guildId)?.hears("MESSAGE_CREATE") !== false) ||
      this.#waiters.has(channelId)
    )
      return false;
    const prefixes = this.#prefixesIn(guildId) ?? [];
    return prefixes !== "any" && prefixes.every((prefix) => prefix !== "" && !prefix.toLowerCase().startsWith(initial));
  }

  mayBeCommand(message: { content?: string }, { guildId }: Origin, botId: string): boolean {
    const { content } = message;
    if (!content || !this.bot?.prefixes) return false;
    const mention = leadingMention(content);
    if (mention && !mention.isRole && mention.id === botId) return true;
    if (mention?.isRole && guildId && (!this.roles.has(guildId) || this.roles.get(guildId) === mention.id)) return true;
    const prefixes = this.#prefixesIn(guildId) ?? [];
    return prefixes === "any" || prefixes.some((prefix) => startsWithPrefix(content, prefix));
  }

  #choicesOf(guildId: string | undefined): ScopeInterest | undefined {
    const own = this.#scopes.size > 0 ? this.#scopes.get(`guild:${guildId}`) : undefined;
    return own?.switches || own?.watches ? own : undefined;
  }

  /** `undefined` with a Worker that gives no rules. */
  #sieveOf(guildId: string | undefined): Sieve | undefined {
    const sifting = this.#bot?.sifting;
    if (!sifting) return undefined;
    const own = this.#choicesOf(guildId);
    const sieve = this.#sieves.get(own ?? sifting) ?? new Sieve(sifting.listeners, own ?? {});
    this.#sieves.set(own ?? sifting, sieve);
    return sieve;
  }

  #prefixesIn(guildId: string | undefined): BotInterest["prefixes"] | undefined {
    return (this.#scopes.size > 0 && this.#scopes.get(`guild:${guildId}`)?.prefixes?.list) || this.bot?.prefixes;
  }
}
