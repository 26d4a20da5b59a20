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
  /** Without a limit, the history goes back to the channel's first message. */
  limit?: number;
  /** A message, an id or a time. */
  before?: IdLike | Date;
  after?: IdLike | Date;
}

/** A channel of which only the id is known. It can do all that needs no more; `fetch` gets the rest. */
export class PartialChannel {
  readonly id: string;
  readonly guildId: string | undefined;
  readonly #link: Link;

  constructor(link: Link, id: string, guildId: string | undefined) {
    this.#link = link;
    this.id = id;
    this.guildId = guildId;
  }

  get mention(): string {
    return `<#${this.id}>`;
  }

  /** From the guild cache, where it has the channel. */
  async fetch(): Promise<Channel> {
    const { id, guildId } = this;
    const known = this.#link.visit?.channels[id];
    if (known) return new Channel(this.#link, known);
    const cached = guildId && (await this.#link.cached(guildId, `channel ${id}`, (cache) => cache.channel(id)));
    return new Channel(this.#link, cached || (await this.#link.api.channels.get(id)));
  }

  send(content: MessageContent): Promise<Message> {
    return this.#link.send(this, content);
  }

  /** Shows "typing…" for ten seconds, or until the bot's next message here. */
  typing(): Promise<void> {
    return this.#link.api.channels.showTyping(this.id);
  }

  async message(id: IdLike): Promise<Message> {
    return new Message(this.#link, await this.#link.api.channels.getMessage(this.id, idOf(id)), this.guildId);
  }

  /** Up to 100, newest first. */
  async messages(query: RESTGetAPIChannelMessagesQuery = {}): Promise<Message[]> {
    const messages = await this.#link.api.channels.getMessages(this.id, query);
    return messages.map((raw) => new Message(this.#link, raw, this.guildId));
  }

  /** Any number of messages, newest first. Each page of 100 is a step. `before` and `after` are not among them. */
  history({ limit, before, after }: HistoryOptions = {}): Paged<Message> {
    const [newest, oldest] = [before, after].map((bound) =>
      bound instanceof Date ? snowflakeAt(bound.getTime()) : bound && idOf(bound),
    );
    return new Paged({
      name: `history of ${this.id}`,
      pageSize: 100,
      limit,
      ask: async (last = newest, size) => {
        // Discord takes only one bound, and with `after` it would begin at the oldest messages.
        const page = await this.messages({ before: last, limit: size });
        return page.filter(({ id }) => !oldest || BigInt(id) > BigInt(oldest));
      },
    });
  }

  /** The members who are in this voice channel now, bots too. The bot needs the `GuildVoiceStates` intent. */
  async voiceMembers(): Promise<Member[]> {
    const link = this.#link;
    const guildId = this.guildId ?? (await this.fetch()).guildId;
    if (!guildId) return [];
    const states = await link.inVoice({ guildId, channelId: this.id });
    const raws = states.map(({ member, userId }) => member ?? orMissing(link.api.guilds.getMember(guildId, userId)));
    return (await Promise.all(raws)).flatMap((raw) => (raw ? new Member(link, raw, guildId) : []));
  }

  async edit(changes: RESTPatchAPIChannelJSONBody, options: Audited = {}): Promise<Channel> {
    return new Channel(this.#link, await this.#link.api.channels.edit(this.id, changes, audit(options)));
  }

  toString(): string {
    return this.mention;
  }
}

/** A channel or a thread. `Type` narrows `raw`. */
export class Channel<Type extends ChannelType = ChannelType> extends PartialChannel {
  readonly raw: APIChannel & { type: Type };

  constructor(link: Link, raw: APIChannel & { type: Type }) {
    super(link, raw.id, (raw as { guild_id?: string }).guild_id);
    this.raw = raw;
  }

  get type(): Type {
    return this.raw.type;
  }

  /** Empty for a DM. */
  get name(): string {
    return this.raw.name ?? "";
  }
}
