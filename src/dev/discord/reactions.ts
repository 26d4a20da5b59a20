import type { APIMessage, APIPartialEmoji, APIUser } from "discord-api-types/v10";
import type { World } from "./world.ts";

/** Matches the Unicode emoji that Discord takes as a reaction, which include the single letters of flags, such as 🇦. */
export const PLAIN_EMOJI = /^[\p{RGI_Emoji}\p{Regional_Indicator}]$/v;

const keyOf = ({ id, name }: APIPartialEmoji): string => id ?? name ?? "";

/** Who has reacted to each message, and with what. */
export class Reactions {
  readonly #world: World;
  readonly #all = new WeakMap<APIMessage, Map<string, { emoji: APIPartialEmoji; users: Set<string> }>>();

  constructor(world: World) {
    this.#world = world;
  }

  /** Returns the ids of the users who have reacted to the message with this emoji. */
  usersOf(message: APIMessage, emoji: APIPartialEmoji): string[] {
    return [...(this.#all.get(message)?.get(keyOf(emoji))?.users ?? [])];
  }

  /**
   * Adds a user's reaction, or removes it if `on` is false, and sends the gateway event. Does nothing if that changes
   * nothing.
   */
  set(message: APIMessage, user: APIUser, emoji: APIPartialEmoji, on = true): void {
    const users = new Set(this.usersOf(message, emoji));
    if (users.has(user.id) === on) return;
    users[on ? "add" : "delete"](user.id);
    this.#all.set(message, (this.#all.get(message) ?? new Map()).set(keyOf(emoji), { emoji, users }));
    const member = this.#world.guildOf(this.#world.channel(message.channel_id))?.members.get(user.id);
    const added = on && { message_author_id: message.author.id, member };
    this.#changed(message, on ? "ADD" : "REMOVE", { user_id: user.id, ...added, emoji, burst: false, type: 0 });
  }

  /** Removes all reactions with this emoji. Without an emoji, removes every reaction. */
  clear(message: APIMessage, emoji?: APIPartialEmoji): void {
    if (emoji) this.#all.get(message)?.delete(keyOf(emoji));
    else this.#all.delete(message);
    this.#changed(message, emoji ? "REMOVE_EMOJI" : "REMOVE_ALL", { emoji });
  }

  #changed(message: APIMessage, how: string, details: object): void {
    message.reactions = [...(this.#all.get(message)?.values() ?? [])].flatMap(({ emoji, users }) => {
      const mine = { me: users.has(this.#world.bot.id), me_burst: false, burst_colors: [] };
      return users.size > 0
        ? { emoji, count: users.size, count_details: { burst: 0, normal: users.size }, ...mine }
        : [];
    });
    const location = { ...this.#world.locationOf(message.channel_id), message_id: message.id };
    this.#world.emit("dispatch", `MESSAGE_REACTION_${how}`, { ...location, ...details });
  }
}
