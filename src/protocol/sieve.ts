import { isFromBot } from "./events.ts";
import type { Origin } from "./scopes.ts";
import { type Hearing, Matcher, type Sighting, type Where } from "./where.ts";

/** The part of a listener that is plain data, from which the bridge can tell whether the listener wants an event. */
export interface ListenerRule {
  key: string;
  /** The key of this listener in a guild's `watches`. */
  name?: string | undefined;
  events: readonly string[];
  /** The extensions that must be on in a guild, each with whether it is on by default. */
  needs: Record<string, boolean>;
  where: Hearing;
  bots?: boolean | undefined;
  before?: boolean | undefined;
  /** Who shares the listener's cooldown. The scope counts the uses, and tells the bridge when a cooldown is spent. */
  bucket?: "global" | "user" | "guild" | "channel" | "member" | undefined;
}

/** Which extensions one guild has switched on or off, and which events it has told listeners to watch. */
export interface GuildChoices {
  /** Whether each extension is on. An extension that is not listed has its default. */
  switches?: Record<string, boolean> | undefined;
  /** The `where` that replaces a listener's own in this guild, keyed by the listener's `name`. */
  watches?: Record<string, Hearing> | undefined;
}

/** The kinds of payload that the bridge can cache, to pass to a listener as `before`. */
export type KeptKind = "message" | "member" | "role" | "channel" | "voice";

/** The events that have a `before`, each with the kind of payload that it changes. */
export const KIND_OF: Readonly<Record<string, KeptKind | undefined>> = {
  MESSAGE_UPDATE: "message",
  MESSAGE_DELETE: "message",
  MESSAGE_DELETE_BULK: "message",
  GUILD_MEMBER_UPDATE: "member",
  GUILD_MEMBER_REMOVE: "member",
  GUILD_ROLE_UPDATE: "role",
  GUILD_ROLE_DELETE: "role",
  CHANNEL_UPDATE: "channel",
  CHANNEL_DELETE: "channel",
  THREAD_UPDATE: "channel",
  THREAD_DELETE: "channel",
  VOICE_STATE_UPDATE: "voice",
};

/**
 * Returns the key of the listener's cooldown that applies to an event. Events in different guilds get the same key only
 * if they share the cooldown.
 */
export function cooldownKey({ key, bucket }: ListenerRule, { guildId, channelId, userId }: Origin): string {
  const here = guildId ?? channelId;
  const ids = { global: "", user: userId, guild: here, channel: channelId, member: `${here} ${userId}` };
  return `${key} ${bucket} ${bucket && ids[bucket]}`;
}

const ANYTHING: Where = {};

const matchers = new WeakMap<Where, Matcher>();

function matcherOf(where: Where): Matcher {
  const matcher = matchers.get(where) ?? new Matcher(where);
  matchers.set(where, matcher);
  return matcher;
}

/** Returns a `Hearing` as a list. An event is heard if it matches any item. */
export function itemsOf(hearing: Hearing): readonly Where[] {
  if (typeof hearing === "boolean") return hearing ? [ANYTHING] : [];
  return [hearing].flat();
}

const own = <T>(record: Record<string, T> | undefined, key: string | undefined): T | undefined =>
  record && key !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;

/**
 * Returns the message whose author decides whether a listener ignores the event as a bot's, or `undefined` if there is
 * none. A delete has no author, so its previous payload is used if the listener asks for `before`.
 */
function messageOf({ data, before }: Sighting, rule: ListenerRule): object | undefined {
  if ("author" in data) return data;
  return rule.before && before && "author" in before ? before : undefined;
}

/** Matches events against the listeners that are in force in one guild, or outside guilds. */
export class Sieve {
  /** The kinds of payload that these listeners need as `before`. */
  readonly keeps = new Set<KeptKind>();
  readonly #byEvent = new Map<string, { rule: ListenerRule; items: readonly Where[] }[]>();

  constructor(rules: readonly ListenerRule[], { switches, watches }: GuildChoices) {
    for (const rule of rules) {
      const items = itemsOf(own(watches, rule.name) ?? rule.where);
      if (items.length === 0 || !Object.entries(rule.needs).every(([name, shipsOn]) => own(switches, name) ?? shipsOn))
        continue;
      for (const event of rule.events) {
        const kind = KIND_OF[event];
        this.#byEvent.set(event, [...(this.#byEvent.get(event) ?? []), { rule, items }]);
        if (kind && (rule.before || items.some(({ changed }) => changed))) this.keeps.add(kind);
      }
    }
  }

  hears(type: string): boolean {
    return this.#byEvent.has(type);
  }

  /**
   * Whether a listener could match an event of this type in a guild's channel. If that channel is a thread, `parentId`
   * is its parent.
   */
  hearsIn(type: string, channelId: string, parentId: string | undefined): boolean {
    const fits = ({ channels, dm }: Where): boolean =>
      !dm && (channels?.some((id) => id === channelId || id === parentId) ?? true);
    return this.#byEvent.get(type)?.some(({ items }) => items.some(fits)) ?? false;
  }

  /**
   * Returns the listeners that match an event. `unsure` has those whose match depends on a fact that was not given: the
   * parent of a thread, or the bot's role.
   */
  sift(sighting: Sighting): { matched: ListenerRule[]; unsure: ListenerRule[] } {
    const result = { matched: [] as ListenerRule[], unsure: [] as ListenerRule[] };
    for (const { rule, items } of this.#byEvent.get(sighting.type) ?? []) {
      const message = messageOf(sighting, rule);
      if (!rule.bots && message && isFromBot(message)) continue;
      const matches = items.map((where) => matcherOf(where).matches(sighting));
      if (matches.includes(true)) result.matched.push(rule);
      else if (matches.includes("unsure")) result.unsure.push(rule);
    }
    return result;
  }
}
