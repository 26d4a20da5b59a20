import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import { isFromBot } from "./events.ts";
import type { Subject } from "./operate.ts";
import type { PlayingOrder } from "./playing.ts";
import type { RecordingOrder } from "./recording.ts";
import { isLater, type Origin, originOf, type ScopeName } from "./scopes.ts";
import type { GuildChoices, ListenerRule } from "./sieve.ts";
import type { InVoice, VoiceQuestion } from "./voice-states.ts";

/** What the deployed code wants from the gateway. It is the answer to `GET /gateway`. */
export interface BotInterest {
  version: number;
  intents: number;
  /**
   * Interactions, and the types of event that a listener or the guild cache may want. A bridge that does not know
   * `sifting` forwards them all.
   */
  events: string[];
  /**
   * Lets the bridge filter `events` further: the types that it always forwards, and the listeners' rules for the rest.
   */
  sifting?: { always: string[]; listeners: ListenerRule[] };
  /** The Worker's scopes understand the `patient` flag of an event. */
  takesPatience?: true;
  /** The types in `events` that are also wanted when a bot or a webhook wrote the message. */
  fromBots: string[];
  /** The default prefixes; `"any"` if a function decides; `null` for a bot without prefix commands. */
  prefixes: string[] | "any" | null;
  /** The bot listens to mentions or DMs without the Message Content intent, so blank messages need no warning. */
  hearsOnlyMentions?: true | undefined;
  /** `false` if a mention of the bot does not work as a prefix. */
  mentionPrefix?: false | undefined;
  /** The events that can call a command: new messages, and perhaps edited ones. */
  commandEvents: string[];
}

/** A handler's wait for a message, a reaction or an interaction. */
export interface WaitInterest {
  id: string;
  /**
   * The type of event that is waited for. The bridge forwards every interaction, so it is never told of a wait for one.
   */
  type: "MESSAGE_CREATE" | "MESSAGE_REACTION_ADD" | "INTERACTION_CREATE";
  channelId: string;
  userId?: string;
  /** The message that a reaction or a click must be on. */
  messageId?: string;
  /** The custom id that a submitted modal must have. */
  customId?: string;
  /** A snowflake that a message must be later than. */
  after?: string;
  /** The earliest time at which a reaction counts, on the Worker's clock. A reaction has no snowflake to compare. */
  since?: number;
}

/** What one scope wants beyond the bot's interest. */
export interface ScopeInterest extends GuildChoices {
  /**
   * A guild's own prefixes, or a `list` of `null` for the bot's default ones. When they change, the bridge looks back
   * for commands among the messages that are later than the snowflake `after`.
   */
  prefixes?: { list: string[] | null; after: string };
  waits: WaitInterest[];
  recording?: RecordingOrder | undefined;
  playing?: PlayingOrder | undefined;
}

/** The parts of a scope's interest other than its waits. */
export type StandingInterest = Omit<ScopeInterest, "waits">;

/** How a scope's interest differs from what it was. The closed waits are removed before the opened waits are added. */
export interface InterestDifference {
  /** Everything in the scope's interest except its waits. It replaces the earlier value whole. */
  rest: StandingInterest;
  /** The waits that have opened. Each replaces any open wait with the same id. */
  opened: WaitInterest[];
  /** The ids of the waits that have closed. An id that is not open is ignored. */
  closed: string[];
}

/** The difference that takes a scope's interest from the revision `from` to `revision`. */
export interface InterestChange extends InterestDifference {
  from: number;
  revision: number;
}

/** What the bot scope sends down the control socket. A bridge ignores frames that it does not know. */
export type ControlFrame =
  | { op: "scopes"; scopes: [ScopeName, ScopeInterest][] }
  /**
   * Changes one scope's interest. It goes only to a bridge that has sent `CHANGES_HEADER`, and only after `current`.
   */
  | ({ op: "change"; scope: ScopeName } & InterestDifference)
  | { op: "bot"; bot: BotInterest }
  | { op: "presence"; presence: GatewayPresenceUpdateData }
  /** Asks for a `flushed` frame once the scope has acknowledged every event that the bridge holds for it so far. */
  | { op: "flush"; scope: ScopeName; id: number }
  /** Tells the bridge to delete what it has cached of a user or a guild. `at` lets it ignore a repeat. */
  | { op: "erase"; subject: Subject; at: number }
  /** Asks for voice states. A bridge answers only if it runs the guild's shard and knows the states. */
  | { op: "voice"; id: number; question: VoiceQuestion }
  /**
   * Says that a bot with `count` shards has all of them connected, in one bridge or another, so the sessions of any
   * other count can end. It is sent to every bridge that has reported this count in a `shards` frame.
   */
  | { op: "covered"; count: number }
  /**
   * Says that a new socket has delivered the interest of every scope, so the bridge can start to filter events.
   * `socket` is the name that the bridge must put in its `shards` frames, and is absent if the bot scope does not take
   * such frames.
   */
  | { op: "current"; bot: BotInterest; socket?: string };

/**
 * The shards that a bridge is meant to run, which it reports once all are connected. A bridge that is being phased out
 * has no ids.
 */
export interface ConnectedShards {
  /** The bot's number of shards, over all bridges. */
  count: number;
  ids: number[];
}

/** What a bridge sends up the control socket. */
export type BridgeFrame =
  | { op: "flushed"; id: number }
  | { op: "voice"; id: number; states: InVoice[] }
  | { op: "shards"; socket: string; shards: ConnectedShards };

/** The header with which a bridge declares, when it opens the control socket, that it answers `flush` frames. */
export const FLUSH_HEADER = "x-edgecog-flush";
/** The header that declares support for `change` frames. A bridge without it is sent a scope's whole interest. */
export const CHANGES_HEADER = "x-edgecog-changes";
/** The header with which a bridge declares that it answers `voice` frames. */
export const VOICE_HEADER = "x-edgecog-voice";
/** The headers with which a bridge of this release opens the control socket. */
export const CONTROL_HEADERS: Readonly<Record<string, string>> = {
  [FLUSH_HEADER]: "1",
  [CHANGES_HEADER]: "1",
  [VOICE_HEADER]: "1",
};

/** The bridge's keep-alive and its answer. Cloudflare sends the answer without waking the Durable Object. */
export const PING = "ping";
export const PONG = "pong";

/** Whether an event of this type and origin answers the wait. The wait's `since` and `customId` are not checked. */
export function answers(wait: WaitInterest, type: string, origin: Origin): boolean {
  return (
    wait.type === type &&
    wait.channelId === origin.channelId &&
    (wait.userId === undefined || wait.userId === origin.userId) &&
    (wait.messageId === undefined || wait.messageId === origin.messageId) &&
    (wait.after === undefined || isLater(origin.messageId ?? "", wait.after))
  );
}

/**
 * Whether a listener or the guild cache may want the event, judging by its type and by whether a bot wrote it. Commands
 * and waits may want it even if this is false.
 */
export function isListenedTo(bot: BotInterest, type: string, data: object, botId: string): boolean {
  if ("author" in data && isFromBot(data)) return bot.fromBots.includes(type);
  return bot.events.includes(type) || (type === "GUILD_MEMBER_UPDATE" && originOf(type, data).userId === botId);
}

/** The types of message that people write. */
const [DEFAULT, REPLY] = [0, 19];

/** Whether the event is a person's message or reaction, which a wait could take. */
export function isConversation(type: string, data: object): boolean {
  // The type must be checked, because Discord's notices have an author too, and a new thread's notice even has text.
  const isTyped = type === "MESSAGE_CREATE" && [DEFAULT, REPLY].includes((data as { type?: number }).type ?? DEFAULT);
  return (isTyped || type === "MESSAGE_REACTION_ADD") && !isFromBot(data);
}

/**
 * Whether the event is a person's message or reaction. Unlike `isConversation`, it also rules out the bot by its id.
 */
export function isSpoken(type: string, data: object, botId: string): boolean {
  return isConversation(type, data) && originOf(type, data).userId !== botId;
}

/** Whether a character is a variation selector. Keyboards differ in whether they put one after an emoji. */
const isSelector = (char: string | undefined): boolean => char === "\uFE0F" || char === "\uFE0E";

const withoutSelectors = (text: string): string => text.replace(/\uFE0E|\uFE0F/g, "");

/**
 * Returns the length of the prefix as it appears at the start of `content`, or `undefined` if it is not there. The
 * bridge and the Worker must both use this function, or the bridge could drop a message that is a command.
 */
export function prefixLength(content: string, prefix: string, isCaseSensitive = false): number | undefined {
  const wanted = withoutSelectors(prefix);
  let length = 0;
  for (let left = wanted.length; length < content.length && (left > 0 || isSelector(content[length])); length++)
    if (!isSelector(content[length])) left--;
  const found = withoutSelectors(content.slice(0, length));
  return found === wanted || (!isCaseSensitive && found.toLowerCase() === wanted.toLowerCase()) ? length : undefined;
}

/** The mention of a user or a role that `content` starts with. */
export function leadingMention(content: string): { text: string; id: string; isRole: boolean } | undefined {
  const [text, mark, id] = /^<@([!&]?)(\d{1,20})>/.exec(content) ?? [];
  return text && id ? { text, id, isRole: mark === "&" } : undefined;
}
