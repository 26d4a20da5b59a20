import { CDN, calculateUserDefaultAvatarIndex } from "@discordjs/rest";
import type { APIUser } from "discord-api-types/v10";
import { timeOf } from "../../values/index.ts";
import type { MessageContent } from "../content.ts";
import type { Link } from "../link.ts";
import type { PartialChannel } from "./channel.ts";
import type { Message } from "./message.ts";

/** A user of whom only the id is known. That is enough for all its methods, and `fetch` gets the rest of their data. */
export class PartialUser {
  readonly #id: string;
  readonly #link: Link;

  constructor(link: Link, id: string) {
    this.#link = link;
    this.#id = id;
  }

  get id(): string {
    return this.#id;
  }

  /** When the account was created. */
  get createdAt(): Date {
    return new Date(timeOf(this.id));
  }

  /** Fetches the user's current data from Discord. */
  async fetch(): Promise<User> {
    return new User(this.#link, await this.#link.api.users.get(this.id));
  }

  /**
   * The text that mentions the user: `<@id>`. Once you have read this property, a message of this run that contains the
   * mention pings the user, unless that message has its own `allowed_mentions`.
   */
  get mention(): string {
    this.#link.named.add(this.id);
    return `<@${this.id}>`;
  }

  /** Opens the DM channel with this user, and returns it. */
  async dm(): Promise<PartialChannel> {
    return this.#link.channel((await this.#link.api.users.createDM(this.id)).id);
  }

  /** Sends the user a DM. It throws a `DiscordAPIError` if their DMs are closed to the bot. */
  async send(content: MessageContent): Promise<Message> {
    return (await this.dm()).send(content);
  }

  toString(): string {
    return this.mention;
  }
}

/** A Discord account. */
export class User extends PartialUser {
  /** Discord's payload of the user. */
  readonly raw: APIUser;

  constructor(link: Link, raw: APIUser) {
    super(link, raw.id);
    this.raw = raw;
  }

  get username(): string {
    return this.raw.username;
  }

  /** The user's global name, or else their user name. For a nickname in a guild, use the member's `displayName`. */
  get displayName(): string {
    return this.raw.global_name ?? this.raw.username;
  }

  get isBot(): boolean {
    return this.raw.bot === true;
  }

  /** The address of the user's avatar, or of Discord's default avatar if they have none. */
  get avatarUrl(): string {
    const { id, avatar } = this.raw;
    return avatar ? new CDN().avatar(id, avatar) : new CDN().defaultAvatar(calculateUserDefaultAvatarIndex(id));
  }
}
