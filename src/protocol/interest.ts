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
  /** The events that any guild may have a use for. A bridge that does not sift forwards them all. */
  events: string[];
  /** For one that does: the events to forward always, and the listeners that may want others. */
  sifting?: { always: string[]; listeners: ListenerRule[] };
  /** Its scopes know what to make of a `patient` event. */
  takesPatience?: true;
  /** Those of `events` that are also wanted when a bot or a webhook wrote the message. */
  fromBots: string[];
  /** The default prefixes; `"any"` if a function decides; `null` for a bot without commands. */
  prefixes: string[] | "any" | null;
  /** The bot listens to mentions or DMs, and has no Message Content intent. So it expects other messages to be blank. */
  hearsOnlyMentions?: true | undefined;
  /** The bot's mention is no prefix. */
  mentionPrefix?: false | undefined;
  /** The events that can call a command: new messages, and perhaps edited ones. */
  commandEvents: string[];
}

/** A handler's wait for a message or a reaction. */
export interface WaitInterest {
  id: string;
  /** The bridge forwards every interaction, and so is never told of waits for them. */
  type: "MESSAGE_CREATE" | "MESSAGE_REACTION_ADD" | "INTERACTION_CREATE";
  channelId: string;
  userId?: string;
  /** For a reaction or a click: the message that it must be on. */
  messageId?: string;
  /** For a modal. */
  customId?: string;
  /** For a message: a snowflake that it must be later than. */
  after?: string;
  /** For a reaction, which has no snowflake: the time before which it does not count, on the Worker's clock. */
  since?: number;
}

/** What one scope wants beyond the bot's interest. */
export interface ScopeInterest extends GuildChoices {
  /** A guild's own prefixes, which hold for messages later than the snowflake `after`. */
  prefixes?: { list: string[] | null; after: string };
  waits: WaitInterest[];
  recording?: RecordingOrder | undefined;
  playing?: PlayingOrder | undefined;
}

/** The parts of a scope's interest other than its waits. */
export type StandingInterest = Omit<ScopeInterest, "waits">;

/** How a scope's interest differs from what it was. The closed waits are removed before the opened waits are added. */
export interface InterestDifference {
  /** Replaces all the other parts of the interest. */
  rest: StandingInterest;
  /** Each replaces any open wait that has its id. */
  opened: WaitInterest[];
  /** The ids of the waits. An id that is not open is ignored. */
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
  /** Goes only to a bridge that has sent `CHANGES_HEADER`, and never within the snapshot. */
  | ({ op: "change"; scope: ScopeName } & InterestDifference)
  | { op: "bot"; bot: BotInterest }
  | { op: "presence"; presence: GatewayPresenceUpdateData }
  /** Asks for an answer once the scope has acknowledged all that the bridge has heard for it so far. */
  | { op: "flush"; scope: ScopeName; id: number }
  /** Has the bridge forget what it has kept of a user or a guild, unless it has done so since `at`. */
  | { op: "erase"; subject: Subject; at: number }
  /** Only a bridge that runs the guild's shard, and knows the answer, gives one. */
  | { op: "voice"; id: number; question: VoiceQuestion }
  /** All shards of this count are connected, in one bridge or another. It answers a `shards` frame. */
  | { op: "covered"; count: number }
  /**
   * Ends the snapshot that a new socket begins with: from here on, the bridge's interest is current. A bot scope that
   * takes `shards` frames gives the socket a name for them.
   */
  | { op: "current"; bot: BotInterest; socket?: string };

/** The shards that a bridge is meant to run, once all of them are connected. A bridge that is being phased out has none. */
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

/** A bridge that answers a `flush` says so by this header, when it opens the control socket. */
export const FLUSH_HEADER = "x-edgecog-flush";
/** A bridge that applies a `change` says so by this header. Any other bridge is sent the scope's whole interest. */
export const CHANGES_HEADER = "x-edgecog-changes";
/** A bridge that answers a `voice` frame says so by this header. */
export const VOICE_HEADER = "x-edgecog-voice";
/** The headers with which a bridge of this release opens the control socket. */
export const CONTROL_HEADERS: Readonly<Record<string, string>> = {
  [FLUSH_HEADER]: "1",
  [CHANGES_HEADER]: "1",
  [VOICE_HEADER]: "1",
};

/** The bridge's keep-alive and its answer, which Cloudflare gives without waking the object. */
export const PING = "ping";
export const PONG = "pong";

export function answers(wait: WaitInterest, type: string, origin: Origin): boolean {
  return (
    wait.type === type &&
    wait.channelId === origin.channelId &&
    (wait.userId === undefined || wait.userId === origin.userId) &&
    (wait.messageId === undefined || wait.messageId === origin.messageId) &&
    (wait.after === undefined || isLater(origin.messageId ?? "", wait.after))
  );
}

/** Whether a listener or the guild cache takes the event. Commands and waits may want it even if none does. */
export function isListenedTo(bot: BotInterest, type: string, data: object, botId: string): boolean {
  if ("author" in data && isFromBot(data)) return bot.fromBots.includes(type);
  return bot.events.includes(type) || (type === "GUILD_MEMBER_UPDATE" && originOf(type, data).userId === botId);
}

/** The types of message that people write. */
const [DEFAULT, REPLY] = [0, 19];

/** Whether the event is a person's message or reaction, which a wait could take. */
export function isConversation(type: string, data: object): boolean {
  // Discord's notices have an author too, and that of a new thread has its name for text.
  const isTyped = type === "MESSAGE_CREATE" && [DEFAULT, REPLY].includes((data as { type?: number }).type ?? DEFAULT);
  return (isTyped || type === "MESSAGE_REACTION_ADD") && !isFromBot(data);
}

/** The same, where it is known that the bot's own do not count. */
export function isSpoken(type: string, data: object, botId: string): boolean {
  return isConversation(type, data) && originOf(type, data).userId !== botId;
}

/** Keyboards differ in whether they put one of these after an emoji. */
const isSelector = (char: string | undefined): boolean => char === "\uFE0F" || char === "\uFE0E";

const withoutSelectors = (text: string): string => text.replace(/\uFE0E|\uFE0F/g, "");

/**
 * The length of the prefix as `content` has it at its start, or `undefined` if it is not there. Both sides must compare alike,
 * or the bridge would drop what the Worker takes for a command.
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
