import type { API } from "@discordjs/core/http-only";
import type { APIChannel, APIGuildMember, APIInteraction, APIMessage } from "discord-api-types/v10";
import type { InVoice, VoiceQuestion } from "../protocol/index.ts";
import type { MessageContent } from "./content.ts";
import type { GuildCache } from "./guild-cache.ts";
import type { PartialChannel } from "./models/channel.ts";
import type { Message } from "./models/message.ts";

/** How and where a text is about to be shown, which the translator needs to know. */
export interface Occasion {
  kind: "messages" | "edits" | "interactions" | "modals" | "webhooks";
  /**
   * The destination. `webhook` is a route that includes its token. The default is the audience that the run is
   * answering.
   */
  to?: { channelId: string; guildId?: string } | { interaction: APIInteraction } | { webhook: `/${string}` };
  /** Whether text that is too long for one message will be sent as several. */
  splits?: boolean;
  /** The message that is being edited. */
  previous?: APIMessage;
}

/**
 * All that is known of a guild in which only a user has installed the app. Discord refuses the bot any request about
 * it.
 */
export interface Visit {
  guildId: string;
  channelId: string;
  channels: Record<string, APIChannel | undefined>;
  /** The members that came with the interaction, each with their permissions in its channel. */
  members: Record<string, (APIGuildMember & { permissions?: string }) | undefined>;
}

/** Ties a model to the run that made it, so that the model's requests and lookups are steps of that run. */
export interface Link {
  readonly api: API;
  readonly botId: string;
  /** The users whose `.mention` the handler has read. Only they can be pinged by default. */
  readonly named: Set<string>;
  visit?: Visit | undefined;
  /** The message that the run last sent or updated. */
  readonly shown: { id: string; channelId: string } | undefined;
  now(): number;
  /**
   * Returns the body of a message or a modal, translated for its audience. This property is `undefined` if the bot has
   * no translator, so that a send then awaits nothing, and begins at once.
   */
  readonly translate: (<Body extends object>(body: Body, occasion: Occasion) => Promise<Body>) | undefined;
  /** Notes that the run has sent this message, so that a wait in its channel hears only later messages. */
  noteSent(channelId: string, messageId: string): void;
  /** Notes that the run has shown this message, which becomes the default for a wait for a click or a reaction. */
  noteShown(channelId: string, messageId: string): void;
  /**
   * Makes the model of a message from the gateway. If its text is empty in a guild and the bot lacks the Message
   * Content intent, the model is a `BlankMessage`, whose `content` throws.
   */
  heard(raw: APIMessage & { guild_id?: string }): Message;
  channel(id: string, guildId?: string): PartialChannel;
  send(channel: { id: string; guildId?: string }, content: MessageContent, replyTo?: string): Promise<Message>;
  /**
   * Returns what `read` finds in a guild's cache, as a step called `what`. The step is a hint, unless you set
   * `fleeting` for data that the run itself may change: it is then a read, whose answer is saved before a write that
   * may depend on it.
   */
  cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>, fleeting?: boolean): Promise<T>;
  /** Asks the bridge, as a step, who is in a voice channel, or which voice channel a user is in. */
  inVoice(question: VoiceQuestion): Promise<InVoice[]>;
}
