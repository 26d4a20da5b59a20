import { CDN, calculateUserDefaultAvatarIndex } from "@discordjs/rest";
import type { APIUser } from "discord-api-types/v10";
import { timeOf } from "../../values/index.ts";
import type { MessageContent } from "../content.ts";
import type { Link } from "../link.ts";
import type { PartialChannel } from "./channel.ts";
import type { Message } from "./message.ts";

/** A user of whom only the id is known. It can do all that needs no more; `fetch` gets the rest. */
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

  get createdAt(): Date {
    return new Date(timeOf(this.id));
  }

  async fetch(): Promise<User> {
    return new User(this.#link, await this.#link.api.users.get(this.id));
  }

  /** Reading this names the user on purpose: messages of this run that hold it will ping them. */
  get mention(): string {
    this.#link.named.add(this.id);
    return `<@${this.id}>`;
  }

  /** Opens the DM channel with this user. */
  async dm(): Promise<PartialChannel> {
    return this.#link.channel((await this.#link.api.users.createDM(this.id)).id);
  }

  /** Sends a DM. */
  async send(content: MessageContent): Promise<Message> {
    return (await this.dm()).send(content);
  }

  toString(): string {
    return this.mention;
  }
}

/** A Discord account. */
export class User extends PartialUser {
  readonly raw: APIUser;

  constructor(link: Link, raw: APIUser) {
    super(link, raw.id);
    this.raw = raw;
  }

  get username(): string {
    return this.raw.username;
  }

  get displayName(): string {
    return this.raw.global_name ?? this.raw.username;
  }

  get isBot(): boolean {
    return this.raw.bot === true;
  }

  get avatarUrl(): string {
    const { id, avatar } = this.raw;
    return avatar ? new CDN().avatar(id, avatar) : new CDN().defaultAvatar(calculateUserDefaultAvatarIndex(id));
  }
}
