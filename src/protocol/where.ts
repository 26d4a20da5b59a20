import { isNotice } from "./events.ts";
import { originOf } from "./scopes.ts";
import { fold, readingsOf, WordList } from "./words.ts";

/**
 * Selects the events that a listener hears. It is plain data, so the bridge can drop all other events before they cost
 * a request. Every field that is given must match. A field with a list matches if any of its items does.
 */
export interface Where<Field extends string = string> {
  /** The ids of the channels. An event in a thread also matches the id of the thread's parent. */
  channels?: readonly string[];
  /** Matches an event about one of the messages with these ids, such as a reaction to it or its deletion. */
  messages?: readonly string[];
  /**
   * Whole words or phrases in the message, including its forwarded text. Case, accents, character width, markdown and
   * invisible characters are ignored.
   */
  words?: readonly string[];
  /** Like `words`, but also matches inside a word. */
  contains?: readonly string[];
  /** Matches a message that has any of these kinds of content, in itself or in a message that it forwards. */
  has?: readonly ("link" | "invite" | "attachment" | "mention")[];
  /** The emoji of a reaction: the character itself, or the id of a custom emoji. */
  emoji?: readonly string[];
  /**
   * Matches an update in which one of these fields has changed. If the previous payload is unknown, any update matches,
   * except that a message's `content` counts as changed only if it was edited in the last five minutes.
   */
  changed?: readonly Field[];
  /**
   * Matches a message that pings one of these users. `"me"` stands for the bot, and matches its mention, a mention of
   * its own role, and a reply that pings it.
   */
  mentions?: readonly string[];
  /** `true` matches only events in DMs, and `false` only events in guilds. */
  dm?: boolean;
  /** `true` matches only Discord's own notices, such as of pins, threads, boosts or AutoMod. `false` excludes them. */
  notice?: boolean;
}

/**
 * The events that a listener hears: events that match a `Where` or any item of a list, all events (`true`), or none
 * (`false`). A bridge of an earlier release does not understand a list, and forwards every event.
 */
export type Hearing<Field extends string = string> = Where<Field> | readonly Where<Field>[] | boolean;

/**
 * Whether an event matches. It is `unsure` if that depends on a thread's parent or the bot's role, and that is unknown.
 */
export type MatchResult = boolean | "unsure";

/** An event, together with the other facts that matching it can depend on. */
export interface Sighting {
  type: string;
  data: object;
  /** When the bridge received the event. */
  at: number;
  before?: object | undefined;
  /** The parent channel if the event is in a thread, `""` if it is not, and absent if that is unknown. */
  parentId?: string | undefined;
  botId?: string;
  /** The bot's own role in the guild, or `""` if it has none. It is absent if that is not known. */
  botRoleId?: string | undefined;
}

interface FilteredFields {
  content?: string;
  attachments?: { id: string }[];
  message_snapshots?: { message: FilteredFields }[];
  mention_everyone?: boolean;
  mentions?: { id: string }[];
  mention_roles?: string[];
  type?: number;
  edited_timestamp?: string | null;
  emoji?: { id: string | null; name: string | null };
  ids?: string[];
  role?: object;
}

/**
 * When a message's previous payload is unknown, an update counts as a change of its content only if the message was
 * edited at most this long before the bridge received the update.
 */
const FRESH_EDIT_MS = 5 * 60_000;

const HAS = {
  link: /https?:\/\/\S/,
  invite: /\bdiscord(?:\.gg|(?:app)?\.com\/invite)\/\w/,
  mention: /<@[!&]?\d+>/,
};

const emojiKey = (text: string): string => /:(\d+)>?$/.exec(text)?.[1] ?? text.replace(/[\uFE0E\uFE0F]/g, "");

/**
 * Returns a field as text to compare. Roles are sorted because their order varies, and attachments are reduced to their
 * ids because their URLs expire.
 */
function comparable(field: string, { [field]: value }: Record<string, unknown>): string {
  if (Array.isArray(value) && field === "roles") return JSON.stringify(value.toSorted());
  if (Array.isArray(value) && field === "attachments") return JSON.stringify(value.map(({ id }) => id));
  return JSON.stringify(value ?? null);
}

function hasChanged(field: string, { type, data, before, at }: Sighting): boolean {
  const { role, edited_timestamp } = data as FilteredFields;
  const now = (role ?? data) as Record<string, unknown>;
  if (before) return field in now && comparable(field, now) !== comparable(field, before as Record<string, unknown>);
  return type !== "MESSAGE_UPDATE" || field !== "content" || Date.parse(edited_timestamp ?? "") > at - FRESH_EDIT_MS;
}

/** Tests events against one `where` of a listener, in the bridge and in the scope alike. */
export class Matcher {
  readonly #where: Where;
  readonly #channels: Set<string | undefined> | undefined;
  readonly #messages: Set<string | undefined> | undefined;
  readonly #emoji: Set<string> | undefined;
  readonly #lists: WordList[];

  constructor(where: Where) {
    const { channels, messages, emoji, words, contains } = where;
    this.#where = where;
    this.#channels = channels && new Set(channels);
    this.#messages = messages && new Set(messages);
    this.#emoji = emoji && new Set(emoji.map(emojiKey));
    this.#lists = [words && new WordList(words, true), contains && new WordList(contains, false)].filter(
      (list) => list !== undefined,
    );
  }

  matches(sighting: Sighting): MatchResult {
    const matches = [this.#isInChannel(sighting), this.#pings(sighting)];
    if (matches.includes(false) || !this.#matchesOtherwise(sighting)) return false;
    return matches.includes("unsure") ? "unsure" : true;
  }

  #isInChannel({ type, data, parentId }: Sighting): MatchResult {
    if (!this.#channels) return true;
    const { guildId, channelId } = originOf(type, data);
    const parent = type.startsWith("THREAD_") ? (data as { parent_id?: string }).parent_id : parentId;
    if (this.#channels.has(channelId) || this.#channels.has(parent)) return true;
    return parent === undefined && guildId && channelId ? "unsure" : false;
  }

  #pings({ data, botId, botRoleId }: Sighting): MatchResult {
    const { mentions: wanted, notice } = this.#where;
    const { mentions = [], mention_roles: pinged = [], content = "" } = data as FilteredFields;
    if (!wanted) return true;
    // A notice's `mentions` are the users that it is about, such as a user who was added to a thread.
    if (!notice && isNotice(data)) return false;
    if (mentions.some(({ id }) => wanted.includes(id) || (id === botId && wanted.includes("me")))) return true;
    // The text is searched too: Discord lists only the roles that the author may ping, and few may ping a bot's role.
    const roles = [...pinged, ...(content.match(/(?<=<@&)\d+(?=>)/g) ?? [])];
    if (roles.length === 0 || !wanted.includes("me")) return false;
    return botRoleId === undefined ? "unsure" : roles.includes(botRoleId);
  }

  #matchesOtherwise(sighting: Sighting): boolean {
    const { has, changed, dm, notice } = this.#where;
    const data = sighting.data as FilteredFields;
    const { emoji, ids } = data;
    if (dm !== undefined && dm === Boolean(originOf(sighting.type, data).guildId)) return false;
    if (notice !== undefined && notice !== isNotice(data)) return false;
    if (this.#messages && !(ids ?? [originOf(sighting.type, data).messageId]).some((id) => this.#messages?.has(id)))
      return false;
    // The removal of all reactions names no emoji, and matches every emoji.
    if (this.#emoji && emoji && !this.#emoji.has(emoji.id ?? emojiKey(emoji.name ?? ""))) return false;
    if (changed && !changed.some((field) => hasChanged(field, sighting))) return false;
    if (!has && this.#lists.length === 0) return true;

    const parts = [data, ...(data.message_snapshots?.map(({ message }) => message) ?? [])];
    const holds = (
      kind: NonNullable<Where["has"]>[number],
      { content = "", attachments, mention_everyone }: FilteredFields,
    ): unknown =>
      kind === "attachment"
        ? attachments?.length
        : (kind === "mention" && mention_everyone) || HAS[kind]?.test(fold(content));
    if (has && !has.some((kind) => parts.some((part) => holds(kind, part)))) return false;
    const readings = this.#lists.length > 0 ? parts.flatMap(({ content = "" }) => readingsOf(content)) : [];
    return this.#lists.every((list) => readings.some((text) => list.isIn(text)));
  }
}
