import type { API } from "@discordjs/core/http-only";
import type { MessageContent } from "./content.ts";
import type { GuildCache } from "./guild-cache.ts";
import type { PartialChannel } from "./models/channel.ts";
import type { Message } from "./models/message.ts";

/** What ties a model to the run that made it, so that whatever the model does is one of that run's steps. */
export interface Link {
  readonly api: API;
  readonly botId: string;
  /** The users whose `.mention` the handler has read. Only they can be pinged by default. */
  readonly named: Set<string>;
  now(): number;
  /** The run has sent this message, so a wait in its channel hears only what comes after it. */
  noteSent(channelId: string, messageId: string): void;
  /** The run has put this message before the user, so a wait for a click or a reaction is by default on it. */
  noteShown(channelId: string, messageId: string): void;
  channel(id: string, guildId?: string): PartialChannel;
  send(channel: { id: string; guildId?: string }, content: MessageContent, replyTo?: string): Promise<Message>;
  /** Reads from a guild's cache, as a step called `what`. Mark as `fleeting` what the run itself may change. */
  cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>, fleeting?: boolean): Promise<T>;
}
