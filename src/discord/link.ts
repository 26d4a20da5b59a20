import type { API } from "@discordjs/core/http-only";
import type { APIChannel, APIGuildMember, APIInteraction, APIMessage } from "discord-api-types/v10";
import type { InVoice, VoiceQuestion } from "../protocol/index.ts";
import type { MessageContent } from "./content.ts";
import type { GuildCache } from "./guild-cache.ts";
import type { PartialChannel } from "./models/channel.ts";
import type { Message } from "./models/message.ts";

/** How and where something is about to be shown. */
export interface Occasion {
  kind: "messages" | "edits" | "interactions" | "modals" | "webhooks";
  /** `webhook` is its route, with the token. Without any, it is for those whom the run answers. */
  to?: { channelId: string; guildId?: string } | { interaction: APIInteraction } | { webhook: `/${string}` };
  /** What is too long for one message will be sent as several. */
  splits?: boolean;
  /** The message that is being edited. */
  previous?: APIMessage;
}

/** All that is known of a guild in which only a user has installed the app. Discord refuses the bot any request about it. */
export interface Visit {
  guildId: string;
  channelId: string;
  channels: Record<string, APIChannel | undefined>;
  /** Each has their permissions in that channel. */
  members: Record<string, (APIGuildMember & { permissions?: string }) | undefined>;
}

/** What ties a model to the run that made it, so that whatever the model does is one of that run's steps. */
export interface Link {
  readonly api: API;
  readonly botId: string;
  /** The users whose `.mention` the handler has read. Only they can be pinged by default. */
  readonly named: Set<string>;
  visit?: Visit | undefined;
  /** The message that the run last sent or updated. */
  readonly shown: { id: string; channelId: string } | undefined;
  now(): number;
  /** Present if the bot has a translator. Where it is not, nothing is awaited, so that a send begins at once. */
  readonly translate: (<Body extends object>(body: Body, occasion: Occasion) => Promise<Body>) | undefined;
  /** The run has sent this message, so a wait in its channel hears only what comes after it. */
  noteSent(channelId: string, messageId: string): void;
  /** The run has put this message before the user, so a wait for a click or a reaction is by default on it. */
  noteShown(channelId: string, messageId: string): void;
  /** A message that the gateway has brought, which without the Message Content intent can be blank. */
  heard(raw: APIMessage & { guild_id?: string }): Message;
  channel(id: string, guildId?: string): PartialChannel;
  send(channel: { id: string; guildId?: string }, content: MessageContent, replyTo?: string): Promise<Message>;
  /** Reads from a guild's cache, as a step called `what`. Mark as `fleeting` what the run itself may change. */
  cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>, fleeting?: boolean): Promise<T>;
  /** Asks the bridge who is in a voice channel, as a step. */
  inVoice(question: VoiceQuestion): Promise<InVoice[]>;
}
