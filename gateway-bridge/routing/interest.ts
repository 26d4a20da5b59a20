import {
  answers,
  type BotInterest,
  isFromBot,
  isListenedTo,
  leadingMention,
  type Origin,
  type ScopeInterest,
  type ScopeName,
  startsWithPrefix,
  type WaitInterest,
} from "../../src/protocol/index.ts";
import type { Skimmed } from "../gateway/skim.ts";

export interface Waiter {
  scope: ScopeName;
  wait: WaitInterest;
}

/** What the bridge knows of what the bot wants. */
export class Interest {
  /** False while the control socket is down. Then anything might be wanted. */
  current = false;
  bot: BotInterest | undefined;
  /** The bot's own role in each guild, where that is known. */
  readonly roles = new Map<string, string | undefined>();
  readonly #scopes = new Map<ScopeName, ScopeInterest>();
  readonly #waiters = new Map<string, Waiter[]>();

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
    if (next.prefixes || next.waits.length > 0) this.#scopes.set(scope, next);
    else this.#scopes.delete(scope);

    const known = new Set(previous?.waits.map(({ id }) => id));
    const samePrefixes = JSON.stringify(next.prefixes) === JSON.stringify(previous?.prefixes);
    return { prefixes: samePrefixes ? undefined : next.prefixes, waits: next.waits.filter(({ id }) => !known.has(id)) };
  }

  waiters(type: string, origin: Origin): Waiter[] {
    return this.#waiters.get(origin.channelId ?? "")?.filter(({ wait }) => answers(wait, type, origin)) ?? [];
  }

  /** Whether a command, a listener or the guild cache may have a use for the event. */
  wants(type: string, data: object, origin: Origin, botId: string): boolean {
    const { bot } = this;
    if (!this.current || !bot || isListenedTo(bot, type, data, botId)) return true;
    return bot.commandEvents.includes(type) && !isFromBot(data) && this.mayBeCommand(data, origin, botId);
  }

  /** Whether no command, listener or wait can have a use for a message. */
  ignores({ guildId, channelId, initial }: Skimmed): boolean {
    const { bot } = this;
    if (
      !this.current ||
      !bot ||
      initial === "<" ||
      bot.events.includes("MESSAGE_CREATE") ||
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

  #prefixesIn(guildId: string | undefined): BotInterest["prefixes"] | undefined {
    return (this.#scopes.size > 0 && this.#scopes.get(`guild:${guildId}`)?.prefixes?.list) || this.bot?.prefixes;
  }
}
