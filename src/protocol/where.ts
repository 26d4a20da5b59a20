import { isNotice } from "./events.ts";
import { originOf } from "./scopes.ts";
import { fold, readingsOf, WordList } from "./words.ts";

/**
 * Which events a listener hears. It is data, so the bridge can drop the others. Every field that is given must match,
 * and within a field any item will do.
 */
export interface Where<Field extends string = string> {
  /** By id. A thread counts as its parent too. */
  channels?: readonly string[];
  messages?: readonly string[];
  /** Whole words or phrases, whatever their case, accents, width, markdown or invisible characters. In forwarded text too. */
  words?: readonly string[];
  /** The same, inside words as well. */
  contains?: readonly string[];
  has?: readonly ("link" | "invite" | "attachment" | "mention")[];
  /** A reaction's: the character, or a custom one's id. */
  emoji?: readonly string[];
  /** An update in which one of these fields differs from before. */
  changed?: readonly Field[];
  /** A message that pings one of these users. `"me"` is the bot: by its mention, its own role, or a reply that pings it. */
  mentions?: readonly string[];
  /** With `true`, events in DMs. With `false`, events in guilds. */
  dm?: boolean;
  /** With `false`, only what a person wrote. With `true`, only Discord's notices of pins, threads, boosts or AutoMod. */
  notice?: boolean;
}

/**
 * What a listener hears: the events that match a `Where` or any item of a list, or all events, or none. A bridge of an earlier
 * release finds no field that it knows in a list, and so forwards every event.
 */
export type Hearing<Field extends string = string> = Where<Field> | readonly Where<Field>[] | boolean;

/** Whether an event matches. That is `unsure` if it hinges on a fact that the sighting lacks. */
export type Match = boolean | "unsure";

/** An event, with what else its matching can depend on. */
export interface Sighting {
  type: string;
  data: object;
  /** When it was heard. */
  at: number;
  before?: object | undefined;
  /** That of its channel, if that is a thread, and `""` if it is not. It is absent if that is not known. */
  parentId?: string | undefined;
  botId?: string;
  /** The bot's own role in the guild, or `""` if it has none. It is absent if that is not known. */
  botRoleId?: string | undefined;
}

interface Fields {
  content?: string;
  attachments?: { id: string }[];
  message_snapshots?: { message: Fields }[];
  mention_everyone?: boolean;
  mentions?: { id: string }[];
  mention_roles?: string[];
  type?: number;
  edited_timestamp?: string | null;
  emoji?: { id: string | null; name: string | null };
  ids?: string[];
  role?: object;
}

/** An update of a message that was never seen before is taken for an edit if the last one is this recent. */
const FRESH_EDIT_MS = 5 * 60_000;

const HAS = {
  link: /https?:\/\/\S/,
  invite: /\bdiscord(?:\.gg|(?:app)?\.com\/invite)\/\w/,
  mention: /<@[!&]?\d+>/,
};

const emojiKey = (text: string): string => /:(\d+)>?$/.exec(text)?.[1] ?? text.replace(/[\uFE0E\uFE0F]/g, "");

/** Roles come in any order, and the addresses of attachments expire. */
function comparable(field: string, { [field]: value }: Record<string, unknown>): string {
  const items =
    Array.isArray(value) &&
    (field === "roles" ? value.toSorted() : field === "attachments" && value.map(({ id }) => id));
  return JSON.stringify(items || (value ?? null));
}

function hasChanged(field: string, { type, data, before, at }: Sighting): boolean {
  const { role, edited_timestamp } = data as Fields;
  const now = (role ?? data) as Record<string, unknown>;
  if (before) return field in now && comparable(field, now) !== comparable(field, before as Record<string, unknown>);
  return type !== "MESSAGE_UPDATE" || field !== "content" || Date.parse(edited_timestamp ?? "") > at - FRESH_EDIT_MS;
}

/** Applies a `where`, in the bridge and in the scope alike. */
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

  matches(sighting: Sighting): Match {
    const matches = [this.#isInChannel(sighting), this.#pings(sighting)];
    if (matches.includes(false) || !this.#matchesOtherwise(sighting)) return false;
    return matches.includes("unsure") ? "unsure" : true;
  }

  #isInChannel({ type, data, parentId }: Sighting): Match {
    if (!this.#channels) return true;
    const { guildId, channelId } = originOf(type, data);
    const parent = type.startsWith("THREAD_") ? (data as { parent_id?: string }).parent_id : parentId;
    if (this.#channels.has(channelId) || this.#channels.has(parent)) return true;
    return parent === undefined && guildId && channelId ? "unsure" : false;
  }

  #pings({ data, botId, botRoleId }: Sighting): Match {
    const { mentions: wanted, notice } = this.#where;
    const { mentions = [], mention_roles: pinged = [], content = "" } = data as Fields;
    if (!wanted) return true;
    // A notice lists the users that it tells of, such as one who was added to a thread.
    if (!notice && isNotice(data)) return false;
    if (mentions.some(({ id }) => wanted.includes(id) || (id === botId && wanted.includes("me")))) return true;
    // Discord lists only the roles that the author may ping, and most people may not ping a bot's role.
    const roles = [...pinged, ...(content.match(/(?<=<@&)\d+(?=>)/g) ?? [])];
    if (roles.length === 0 || !wanted.includes("me")) return false;
    return botRoleId === undefined ? "unsure" : roles.includes(botRoleId);
  }

  #matchesOtherwise(sighting: Sighting): boolean {
    const { has, changed, dm, notice } = this.#where;
    const data = sighting.data as Fields;
    const { emoji, ids } = data;
    if (dm !== undefined && dm === Boolean(originOf(sighting.type, data).guildId)) return false;
    if (notice !== undefined && notice !== isNotice(data)) return false;
    if (this.#messages && !(ids ?? [originOf(sighting.type, data).messageId]).some((id) => this.#messages?.has(id)))
      return false;
    // The removal of all reactions has no emoji, and concerns each.
    if (this.#emoji && emoji && !this.#emoji.has(emoji.id ?? emojiKey(emoji.name ?? ""))) return false;
    if (changed && !changed.some((field) => hasChanged(field, sighting))) return false;
    if (!has && this.#lists.length === 0) return true;

    const parts = [data, ...(data.message_snapshots?.map(({ message }) => message) ?? [])];
    const holds = (
      kind: NonNullable<Where["has"]>[number],
      { content = "", attachments, mention_everyone }: Fields,
    ): unknown =>
      kind === "attachment"
        ? attachments?.length
        : (kind === "mention" && mention_everyone) || HAS[kind]?.test(fold(content));
    if (has && !has.some((kind) => parts.some((part) => holds(kind, part)))) return false;
    const readings = this.#lists.length > 0 ? parts.flatMap(({ content = "" }) => readingsOf(content)) : [];
    return this.#lists.every((list) => readings.some((text) => list.isIn(text)));
  }
}
