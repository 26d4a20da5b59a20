import type { APIMessage } from "discord-api-types/v10";
import {
  type Actor,
  type AnyComponent,
  flatten,
  type LocalDiscord,
  type LocalExchange,
  NotAllowed,
} from "../discord/index.ts";
import { type InputReader, pairsOf } from "../session/input-reader.ts";

/** Operates buttons, menus and modals from a line of text. */
export class Controls {
  readonly #discord: LocalDiscord;
  readonly #reader: InputReader;

  constructor(discord: LocalDiscord, reader: InputReader) {
    this.#reader = reader;
    this.#discord = discord;
  }

  click(actor: Actor, label: string): Promise<LocalExchange> {
    const nameOf = (control: AnyComponent): string | undefined => control.label ?? control.emoji?.name;
    const [message, control] = this.#newest(
      actor,
      `a button "${label}"`,
      (item) => nameOf(item)?.toLowerCase() === label.toLowerCase(),
    );
    return this.#discord.interactions.use(actor.user, message, control);
  }

  /**
   * Picks from the newest select menu in the channel that fits. `text` is a comma-separated list of labels, or of names
   * of users, roles or channels.
   */
  pick(actor: Actor, text: string): Promise<LocalExchange> {
    const words = text.split(",").map((word) => word.trim());
    const optionOf = ({ options }: AnyComponent, word = ""): string | undefined =>
      options?.find(({ label }) => label.toLowerCase() === word.toLowerCase())?.value;
    const [message, control] = this.#newest(actor, `a menu with "${words[0]}"`, (item) =>
      item.options ? optionOf(item, words[0]) !== undefined : item.max_values !== undefined,
    );
    const values = words.map((word) =>
      control.options ? (optionOf(control, word) ?? word) : this.#reader.idOf(actor, word),
    );
    return this.#discord.interactions.use(actor.user, message, control, values);
  }

  fill(actor: Actor, text: string): Promise<LocalExchange> {
    const { interactions } = this.#discord;
    const shown = interactions.openModalOf(actor.user);
    if (!shown) throw new NotAllowed(`No modal is open for ${actor.user.username}.`);
    const inputs = flatten(shown.modal?.components).filter(({ custom_id }) => custom_id);
    const values = [
      ...pairsOf(
        text,
        inputs.map(({ custom_id }) => custom_id ?? ""),
      ),
    ].map(([key, value]) => {
      const input = inputs.find(({ custom_id }) => custom_id === key);
      if (input?.max_values === undefined) return [key, value];
      const words = value.split(",").map((word) => word.trim());
      return [key, input.options ? words : words.map((word) => this.#reader.idOf(actor, word))];
    });
    return interactions.submit(shown, Object.fromEntries(values));
  }

  /**
   * Uses a context menu command. `text` is its name, followed by `@name` for a user. Without a user, the command is
   * used on the newest message.
   */
  contextMenu(actor: Actor, text: string): Promise<LocalExchange> {
    const { world, interactions } = this.#discord;
    const [, name = "", who] = /^(.*?)(?:\s+@(\S+))?$/.exec(text) ?? [];
    const target = who ? world.users.get(this.#reader.idOf(actor, who)) : world.messages.in(actor.channel.id).at(-1);
    if (!target) throw new NotAllowed("There is no message here. For a user's menu, add @name.");
    return interactions.contextMenu(actor, name, target);
  }

  #newest(
    { user, channel }: Actor,
    what: string,
    fits: (control: AnyComponent) => boolean,
  ): [APIMessage, AnyComponent] {
    for (const message of this.#discord.world.messages.in(channel.id, user).reverse()) {
      const control = flatten(message.components).find(fits);
      if (control) return [message, control];
    }
    throw new NotAllowed(`No message here has ${what}.`);
  }
}
