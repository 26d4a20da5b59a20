import type { APIMessage } from "discord-api-types/v10";
import { DefinitionError } from "../../errors/index.ts";
import { isNotice } from "../../protocol/index.ts";
import { type MessageContent, type Outgoing, toEdit, toOutgoing } from "../content.ts";
import type { Link } from "../link.ts";
import { orMissing } from "../missing.ts";
import { type Audited, audit } from "./audit.ts";
import type { PartialChannel } from "./channel.ts";
import { acceptedEmoji } from "./emoji.ts";
import { User } from "./user.ts";

/** Edits an answer to an interaction, or deletes it if no message is given. */
type ChangeAnswer = (message?: Outgoing, previous?: APIMessage) => Promise<unknown>;

/**
 * A message of which only the id is known. That is enough for all its methods, and `fetch` gets the rest of its data.
 */
export class PartialMessage {
  /** The id of the message's guild. It is `undefined` in a DM, or if the guild is not known. */
  readonly guildId: string | undefined;
  readonly #link: Link;
  readonly #ids: Pick<APIMessage, "id" | "channel_id">;

  constructor(link: Link, ids: Pick<APIMessage, "id" | "channel_id">, guildId: string | undefined) {
    this.#link = link;
    this.#ids = ids;
    this.guildId = guildId;
  }

  get id(): string {
    return this.#ids.id;
  }

  get channel(): PartialChannel {
    return this.#link.channel(this.#ids.channel_id, this.guildId);
  }

  /** The link that jumps to the message in Discord. */
  get url(): string {
    return `https://discord.com/channels/${this.guildId ?? "@me"}/${this.#ids.channel_id}/${this.id}`;
  }

  /** Fetches the message as it is now. Returns `undefined` if it has been deleted, or the bot cannot see it. */
  fetch(): Promise<Message | undefined> {
    return orMissing(this.channel.message(this.id));
  }

  /** Sends a reply to this message. Long text is split into several messages, and the last of them is returned. */
  reply(content: MessageContent): Promise<Message> {
    return this.#link.send(this.channel, content, this.id);
  }

  /** Deletes the message. It throws a `DiscordAPIError` if the message is already gone, unless you use `orMissing`. */
  async delete(options: Audited = {}): Promise<void> {
    await this.#link.api.channels.deleteMessage(this.#ids.channel_id, this.id, audit(options));
  }

  /** Adds the bot's reaction: an `Emoji`, a Unicode emoji, or a custom emoji written as `<:name:id>` or `name:id`. */
  react(emoji: string | { toString(): string }): Promise<void> {
    const name = acceptedEmoji(String(emoji).replace(/^<a?:(.+)>$/, "$1"));
    return this.#link.api.channels.addMessageReaction(this.#ids.channel_id, this.id, name);
  }
}

/** A message, as it was when it was read. Later edits do not change this object. */
export class Message extends PartialMessage {
  /** Discord's payload of the message. */
  readonly raw: APIMessage;
  readonly author: User;
  readonly #link: Link;
  readonly #change: ChangeAnswer | undefined;

  constructor(link: Link, raw: APIMessage, guildId: string | undefined, change?: ChangeAnswer) {
    super(link, raw, guildId);
    this.#link = link;
    this.#change = change;
    this.raw = raw;
    this.author = new User(link, raw.author);
  }

  /**
   * The message's text. It throws a `DefinitionError` if Discord has left the text out of an event because the bot
   * lacks the Message Content intent.
   */
  get content(): string {
    return this.raw.content;
  }

  /** Whether Discord itself made the message, to announce a pin, a thread, a boost, an AutoMod alert or the like. */
  get isNotice(): boolean {
    return isNotice(this.raw);
  }

  /** The users that the message mentions, in no particular order. */
  get mentions(): User[] {
    // A payload that was given to `ctx.adopt` may lack the list.
    return (this.raw.mentions ?? []).map((user) => new User(this.#link, user));
  }

  /**
   * Edits the message, and returns the edited message. An edit cannot be split, so content that does not fit in one
   * message causes a `LimitError`. New `files` replace the old files.
   */
  async edit(content: MessageContent): Promise<Message> {
    const message = toEdit(toOutgoing(content), this.raw);
    const raw = await (this.#change?.(message, this.raw) ?? this.#editInChannel(message));
    return new Message(this.#link, raw as APIMessage, this.guildId, this.#change);
  }

  override async delete(options: Audited = {}): Promise<void> {
    await (this.#change?.() ?? super.delete(options));
  }

  async #editInChannel(given: Outgoing): Promise<APIMessage> {
    const { translate, api } = this.#link;
    const to = { channelId: this.raw.channel_id, guildId: this.guildId };
    const message = translate
      ? { ...(await translate(given, { kind: "edits", to, previous: this.raw })), translate: false }
      : given;
    return api.channels.editMessage(to.channelId, this.id, message);
  }
}

export const BLANK =
  'Discord sends no text of this message, as the bot lacks the Message Content intent. Give createBot `intents: ["MessageContent"]` and turn it on in the Developer Portal, or ask with a modal.';

/**
 * A message whose text Discord has left out. Reading `content` throws, because an empty string would hide the mistake.
 */
export class BlankMessage extends Message {
  override get content(): string {
    throw new DefinitionError(BLANK);
  }
}
