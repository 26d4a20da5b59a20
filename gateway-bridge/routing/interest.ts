import {
  type BotInterest,
  cooldownKey,
  type InterestDifference,
  isFromBot,
  isListenedTo,
  type KeptKind,
  leadingMention,
  type Origin,
  prefixLength,
  type ScopeInterest,
  type ScopeName,
  Sieve,
  type Sighting,
  type StandingInterest,
} from "../../src/protocol/index.ts";
import type { Skimmed } from "../gateway/skim.ts";
import { Cooling } from "./cooling.ts";
import { Waiters } from "./waiters.ts";

/** Says that the bot wants an event, and on what condition. */
interface EventWish {
  /**
   * Present if only listeners with cooldowns want the event. Returns whether all those cooldowns were spent at the time
   * of the event, according to what the scopes have reported so far.
   */
  isCovered?: () => boolean;
}

const UNCONDITIONAL: EventWish = {};

/** The bridge's copy of the interest of the bot and its scopes. It decides which events are wanted. */
export class Interest {
  /** False while the control socket is down. The copy may then be out of date, so every event counts as wanted. */
  current = false;
  readonly cooling = new Cooling();
  /** The id of the bot's own role, or `""` if it has none, keyed by guild id. A guild is absent until that is known. */
  readonly roles = new Map<string, string>();
  readonly waiters = new Waiters();
  readonly #scopes = new Map<ScopeName, StandingInterest>();
  /**
   * The cached filters of the listeners. The key is a guild's interest if the guild has its own `switches` or
   * `watches`, and otherwise the bot's `sifting`.
   */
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

  /**
   * Returns the kinds of payload that a guild's listeners need as `before`. Returns `undefined` if the guild has no
   * `switches` or `watches` of its own, and so uses the default. Without `guildId`, it returns that default.
   */
  keeps(guildId?: string): KeptKind[] | undefined {
    const isOwn = guildId === undefined || this.#choicesOf(guildId);
    return isOwn ? [...(this.#sieveOf(guildId)?.keeps ?? [])].sort() : undefined;
  }

  scopes(): ScopeName[] {
    return [...new Set([...this.#scopes.keys(), ...this.waiters.scopes()])];
  }

  /** Returns the difference that turns a scope's present interest into the given one, for passing to `change`. */
  differenceTo(scope: ScopeName, { waits, ...rest }: ScopeInterest): InterestDifference {
    const open = new Set(waits.map(({ id }) => id));
    return { rest, opened: waits, closed: this.waiters.idsOf(scope).filter((id) => !open.has(id)) };
  }

  /** Changes a scope's interest, and returns the prefixes and the waits that are new in it. */
  change(scope: ScopeName, { rest, opened, closed }: InterestDifference): ScopeInterest {
    const previous = this.#scopes.get(scope);
    if (!rest.prefixes && !rest.switches && !rest.watches) this.#scopes.delete(scope);
    // An equal object is not stored, because the guild's `Sieve` is cached by that object, and would be built again.
    else if (JSON.stringify(rest) !== JSON.stringify(previous)) this.#scopes.set(scope, rest);

    for (const id of closed) this.waiters.close(scope, id);
    const waits = opened.filter((wait) => this.waiters.open(scope, wait));
    const samePrefixes = JSON.stringify(rest.prefixes) === JSON.stringify(previous?.prefixes);
    return { prefixes: samePrefixes ? undefined : rest.prefixes, waits };
  }

  /**
   * Returns `undefined` if no command, listener or guild cache has a use for the event, and otherwise the condition on
   * which to forward it. Waits are not considered. While the control socket is down, every event is wanted. It also
   * adds the facts that it looks up, such as a thread's parent, to `sighting`.
   */
  wishFor(
    sighting: Sighting,
    origin: Origin,
    botId: string,
    parentOf: () => string | undefined,
  ): EventWish | undefined {
    const { bot } = this;
    const { type, data, at } = sighting;
    if (!this.current || !bot) return UNCONDITIONAL;
    if (bot.commandEvents.includes(type) && !isFromBot(data) && this.mayBeCommand(data, origin, botId))
      return UNCONDITIONAL;
    if (!isListenedTo(bot, type, data, botId)) return undefined;
    const sieve = this.#sieveOf(origin.guildId);
    if (!sieve || bot.sifting?.always.includes(type) || (type === "GUILD_MEMBER_UPDATE" && origin.userId === botId))
      return UNCONDITIONAL;
    Object.assign(sighting, { botId, botRoleId: this.roles.get(origin.guildId ?? "") });
    let { matched, unsure } = sieve.sift(sighting);
    if (unsure.length > 0) {
      sighting.parentId = parentOf();
      ({ matched, unsure } = sieve.sift(sighting));
    }
    const rules = [...matched, ...unsure];
    if (rules.some(({ bucket }) => !bucket)) return UNCONDITIONAL;
    const isCovered = this.cooling.covering(
      rules.map((rule) => cooldownKey(rule, origin)),
      at,
    );
    return isCovered() ? undefined : { isCovered };
  }

  /**
   * Whether it is certain that no command, listener or wait wants a message, judging only by its guild, its channel and
   * its first character. A leading `<` may begin the bot's mention, so such a message is never ignored.
   */
  ignores({ guildId, channelId, initial }: Skimmed): boolean {
    const { bot } = this;
    if (!this.current || !bot) return false;
    const mayBeMention = initial === "<";
    if (mayBeMention) return false;
    const hasListener =
      bot.events.includes("MESSAGE_CREATE") && this.#sieveOf(guildId)?.hears("MESSAGE_CREATE") !== false;
    if (hasListener || this.waiters.hasAnyIn(channelId)) return false;
    const prefixes = this.#prefixesIn(guildId) ?? [];
    return prefixes !== "any" && prefixes.every((prefix) => prefix !== "" && !prefix.toLowerCase().startsWith(initial));
  }

  /** Whether a listener or a wait could take a message of this channel. */
  listensIn(guildId: string, channelId: string, parentId: string | undefined): boolean {
    if (this.waiters.wantMessagesIn(channelId)) return true;
    if (!this.bot?.events.includes("MESSAGE_CREATE")) return false;
    return this.#sieveOf(guildId)?.hearsIn("MESSAGE_CREATE", channelId, parentId) ?? true;
  }

  /**
   * Whether a message may be a command: it starts with a prefix, or with a mention of the bot or of the bot's role.
   * While that role is unknown, any role counts. With a prefix function, any text counts.
   */
  mayBeCommand(message: { content?: string }, { guildId }: Origin, botId: string): boolean {
    const { content } = message;
    if (!content || !this.bot?.prefixes) return false;
    const mention = this.bot.mentionPrefix === false ? undefined : leadingMention(content);
    if (mention && !mention.isRole && mention.id === botId) return true;
    if (mention?.isRole && guildId) {
      const botRoleId = this.roles.get(guildId);
      if (botRoleId === undefined || botRoleId === mention.id) return true;
    }
    const prefixes = this.#prefixesIn(guildId) ?? [];
    return prefixes === "any" || prefixes.some((prefix) => prefixLength(content, prefix) !== undefined);
  }

  #choicesOf(guildId: string | undefined): StandingInterest | undefined {
    const own = this.#scopes.size > 0 ? this.#scopes.get(`guild:${guildId}`) : undefined;
    return own?.switches || own?.watches ? own : undefined;
  }

  /** Returns the filter of the listeners in force in a guild, or `undefined` if the Worker sends no listener rules. */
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
