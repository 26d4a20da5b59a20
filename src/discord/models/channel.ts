import type {
  APIChannel,
  ChannelType,
  RESTGetAPIChannelMessagesQuery,
  RESTPatchAPIChannelJSONBody,
} from "discord-api-types/v10";
import { snowflakeAt } from "../../values/index.ts";
import type { MessageContent } from "../content.ts";
import type { Link } from "../link.ts";
import { orMissing } from "../missing.ts";
import { type Audited, audit } from "./audit.ts";
import { type IdLike, idOf } from "./id.ts";
import { Member } from "./member.ts";
import { Message } from "./message.ts";
import { Paged } from "./paged.ts";

interface HistoryOptions {
  /**
   * The maximum number of messages. Without a limit, the history goes back to `after`, or else to the channel's first
   * message.
   */
  limit?: number;
  /** Lists only messages that are older than this message, id or time. */
  before?: IdLike | Date;
  /** Lists only messages that are newer than this message, id or time. */
  after?: IdLike | Date;
}

/**
 * A channel of which only the id is known. That is enough for all its methods, and `fetch` gets the rest of its data.
 */
export class PartialChannel {
  readonly id: string;
  /** The id of the channel's guild. It is `undefined` for a DM, or if the guild is not known. */
  readonly guildId: string | undefined;
  readonly #link: Link;

  constructor(link: Link, id: string, guildId: string | undefined) {
    this.#link = link;
    this.id = id;
    this.guildId = guildId;
  }

  /** The text that links to the channel in a message: `<#id>`. */
  get mention(): string {
    return `<#${this.id}>`;
  }

  /** Returns the full channel, from the guild cache if possible, and otherwise from Discord. */
  async fetch(): Promise<Channel> {
    const { id, guildId } = this;
    const known = this.#link.visit?.channels[id];
    if (known) return new Channel(this.#link, known);
    const cached = guildId && (await this.#link.cached(guildId, `channel ${id}`, (cache) => cache.channel(id)));
    return new Channel(this.#link, cached || (await this.#link.api.channels.get(id)));
  }

  /** Sends a message to this channel. Long text is split into several messages, and the last of them is returned. */
  send(content: MessageContent): Promise<Message> {
    return this.#link.send(this, content);
  }

  /** Shows "typing…" for ten seconds, or until the bot's next message here. */
  typing(): Promise<void> {
    return this.#link.api.channels.showTyping(this.id);
  }

  /** Fetches one message of this channel. It throws a `DiscordAPIError` if there is no such message. */
  async message(id: IdLike): Promise<Message> {
    return new Message(this.#link, await this.#link.api.channels.getMessage(this.id, idOf(id)), this.guildId);
  }

  /** Fetches one page of messages, newest first: 50 by default, and at most 100. For more, use `history`. */
  async messages(query: RESTGetAPIChannelMessagesQuery = {}): Promise<Message[]> {
    const messages = await this.#link.api.channels.getMessages(this.id, query);
    return messages.map((raw) => new Message(this.#link, raw, this.guildId));
  }

  /**
   * Lists any number of messages, newest first, for `for await` or `ctx.each`. Each page of 100 is a step. The messages
   * named by `before` and `after` are not included.
   */
  history({ limit, before, after }: HistoryOptions = {}): Paged<Message> {
    const [newest, oldest] = [before, after].map((bound) =>
      bound instanceof Date ? snowflakeAt(bound.getTime()) : bound && idOf(bound),
    );
    return new Paged({
      name: `history of ${this.id}`,
      pageSize: 100,
      limit,
      ask: async (last = newest, size) => {
        // Discord takes only one of `before` and `after`, and with `after` it would begin at the oldest messages. So it
        // gets `before`, and `after` is applied here.
        const page = await this.messages({ before: last, limit: size });
        return page.filter(({ id }) => !oldest || BigInt(id) > BigInt(oldest));
      },
    });
  }

  /**
   * Returns the members who are in this voice channel now, including bots. The bot needs the `GuildVoiceStates` intent.
   * It throws a `LimitError` if there are more than 1,000.
   */
  async voiceMembers(): Promise<Member[]> {
    const link = this.#link;
    const guildId = this.guildId ?? (await this.fetch()).guildId;
    if (!guildId) return [];
    const states = await link.inVoice({ guildId, channelId: this.id });
    const raws = states.map(({ member, userId }) => member ?? orMissing(link.api.guilds.getMember(guildId, userId)));
    return (await Promise.all(raws)).flatMap((raw) => (raw ? new Member(link, raw, guildId) : []));
  }

  /** Changes the channel's settings, such as its name or topic, and returns the updated channel. */
  async edit(changes: RESTPatchAPIChannelJSONBody, options: Audited = {}): Promise<Channel> {
    return new Channel(this.#link, await this.#link.api.channels.edit(this.id, changes, audit(options)));
  }

  toString(): string {
    return this.mention;
  }
}

/** A channel or a thread, with Discord's data in `raw`. `Type` narrows the type of `raw`. */
export class Channel<Type extends ChannelType = ChannelType> extends PartialChannel {
  /** Discord's payload of the channel. */
  readonly raw: APIChannel & { type: Type };

  constructor(link: Link, raw: APIChannel & { type: Type }) {
    super(link, raw.id, (raw as { guild_id?: string }).guild_id);
    this.raw = raw;
  }

  get type(): Type {
    return this.raw.type;
  }

  /** The channel's name, or `""` for a DM. */
  get name(): string {
    return this.raw.name ?? "";
  }
}
