import { API } from "@discordjs/core/http-only";
import type { InternalRequest, REST } from "@discordjs/rest";
import { type APIMessage, Routes } from "discord-api-types/v10";
import type { InVoice, VoiceQuestion } from "../protocol/index.ts";
import type { MessageContent } from "./content.ts";
import type { GuildCache } from "./guild-cache.ts";
import type { Link, Visit } from "./link.ts";
import { PartialChannel } from "./models/channel.ts";
import { BlankMessage, Message } from "./models/message.ts";
import { sendMessage } from "./send.ts";

/** The parts of a `Link` that are the same in a scope and in a guest. */
export abstract class BaseLink implements Link {
  readonly named = new Set<string>();
  visit: Visit | undefined;
  abstract readonly botId: string;
  abstract readonly shown: Link["shown"];
  abstract readonly translate: Link["translate"];
  /** Whether the bot has the Message Content intent. */
  abstract readonly hasContent: boolean;
  readonly #rest: REST;
  /**
   * The ids of the DM channels that the run has opened. A message that is sent there gets no guild id, even if the
   * handler is in a guild.
   */
  readonly #dms = new Set<string>();
  #api: API | undefined;

  constructor(rest: REST) {
    this.#rest = rest;
  }

  abstract request(request: InternalRequest): Promise<unknown>;
  abstract inVoice(question: VoiceQuestion): Promise<InVoice[]>;
  abstract now(): number;
  abstract noteSent(channelId: string, messageId: string): void;
  abstract noteShown(channelId: string, messageId: string): void;
  abstract cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>): Promise<T>;

  get api(): API {
    // `REST`'s `get`, `post` and the like all call `request`, so replacing that method intercepts the API's calls.
    const request = (given: InternalRequest): Promise<unknown> =>
      given.fullRoute === Routes.userChannels() ? this.#openDm(given) : this.request(given);
    this.#api ??= new API(Object.create(this.#rest, { request: { value: request } }) as REST);
    return this.#api;
  }

  heard(raw: APIMessage & { guild_id?: string }): Message {
    const isBlank = raw.content === "" && raw.guild_id && !this.hasContent;
    return new (isBlank ? BlankMessage : Message)(this, raw, raw.guild_id);
  }

  channel(id: string, guildId?: string): PartialChannel {
    return new PartialChannel(this, id, guildId);
  }

  async send(channel: { id: string; guildId?: string }, content: MessageContent, replyTo?: string): Promise<Message> {
    const guildId = this.#dms.has(channel.id) ? undefined : channel.guildId;
    return new Message(this, await sendMessage(this, { id: channel.id, guildId }, content, replyTo), guildId);
  }

  async #openDm(request: InternalRequest): Promise<unknown> {
    const channel = await this.request(request);
    this.#dms.add(Object(channel).id);
    return channel;
  }
}
