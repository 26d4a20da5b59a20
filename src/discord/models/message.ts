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

/** Edits, or without a message deletes, an answer to an interaction. */
type Change = (message?: Outgoing, previous?: APIMessage) => Promise<unknown>;

/** A message of which only the id is known. It can do all that needs no more; `fetch` gets the rest. */
export class PartialMessage {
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

  /** The link that jumps to it. */
  get url(): string {
    return `https://discord.com/channels/${this.guildId ?? "@me"}/${this.#ids.channel_id}/${this.id}`;
  }

  /** As it is now, or `undefined` if it is gone. */
  fetch(): Promise<Message | undefined> {
    return orMissing(this.channel.message(this.id));
  }

  reply(content: MessageContent): Promise<Message> {
    return this.#link.send(this.channel, content, this.id);
  }

  async delete(options: Audited = {}): Promise<void> {
    await this.#link.api.channels.deleteMessage(this.#ids.channel_id, this.id, audit(options));
  }

  /** Takes a Unicode emoji, or a custom one as `<:name:id>` or `name:id`. */
  react(emoji: string | { toString(): string }): Promise<void> {
    const name = acceptedEmoji(String(emoji).replace(/^<a?:(.+)>$/, "$1"));
    return this.#link.api.channels.addMessageReaction(this.#ids.channel_id, this.id, name);
  }
}

/** A message, as it was when it was read. */
export class Message extends PartialMessage {
  readonly raw: APIMessage;
  readonly author: User;
  readonly #link: Link;
  readonly #change: Change | undefined;

  constructor(link: Link, raw: APIMessage, guildId: string | undefined, change?: Change) {
    super(link, raw, guildId);
    this.#link = link;
    this.#change = change;
    this.raw = raw;
    this.author = new User(link, raw.author);
  }

  get content(): string {
    return this.raw.content;
  }

  /** Whether Discord itself has made it, to tell of a pin, a thread, a boost, an AutoMod alert or the like. */
  get isNotice(): boolean {
    return isNotice(this.raw);
  }

  /** The users that it mentions, in no particular order. */
  get mentions(): User[] {
    // One that was adopted may lack the list.
    return (this.raw.mentions ?? []).map((user) => new User(this.#link, user));
  }

  /** Returns the message as it is now. An edit cannot be split, so it must fit in one message. New `files` replace the old. */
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

/** A message whose text Discord has left out. To take it for empty would be a silent mistake. */
export class BlankMessage extends Message {
  override get content(): string {
    throw new DefinitionError(BLANK);
  }
}
