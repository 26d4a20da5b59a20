import { type APIMessage, ApplicationCommandOptionType as Option } from "discord-api-types/v10";
import { type Actor, type LocalExchange, type MessageFields, NotAllowed } from "../discord/index.ts";
import type { Stack } from "../stack/stack.ts";

/** Parses `name:value` pairs. Each value extends to the next pair whose name is in `names`. */
export function pairsOf(text: string, names: readonly string[]): Map<string, string> {
  const marks = [...text.matchAll(/(?<!\S)([^\s:]+):/g)].filter(
    ({ 1: name = "", index }) => index === 0 || names.includes(name),
  );
  if (text && marks[0]?.index !== 0)
    throw new NotAllowed(`Write each as name:value. The names are: ${names.join(", ")}.`);
  return new Map(
    marks.map(({ 0: mark, 1: name = "", index }, position) => [
      name,
      text
        .slice(index + mark.length, marks[position + 1]?.index)
        .trim()
        .replace(/^"([^"]*)"$/, "$1"),
    ]),
  );
}

/** Turns what a user types into messages and slash commands, as Discord's app does. */
export class InputReader {
  readonly #stack: Stack;

  constructor(stack: Stack) {
    this.#stack = stack;
  }

  say({ user, channel }: Actor, text: string, more?: MessageFields): APIMessage {
    return this.#stack.discord.world.app.say(user, channel, { ...more, content: this.content(text) });
  }

  content(text: string): string {
    if ([...text].length > 4000) throw new NotAllowed("Discord takes at most 4,000 characters in a message.");
    return this.#withMentions(text);
  }

  /** Uses a slash command that was typed as one line, such as `ban members:@ada days:1`. */
  slashLine(actor: Actor, line: string): Promise<LocalExchange> {
    const [, words = "", rest = ""] = /^(.*?)(?:\s+([^\s:]+:.*))?$/s.exec(line) ?? [];
    const name = words.split(/\s+/).join(" ");
    const names = this.#stack.discord.interactions.describe(actor, name).options.map((option) => option.name);
    return this.slash(actor, name, pairsOf(rest, names));
  }

  /** Uses a slash command. `typed` has each option's text. With `focused`, asks for that option's suggestions. */
  slash(actor: Actor, name: string, typed: Iterable<[string, string]>, focused?: string): Promise<LocalExchange> {
    const { interactions } = this.#stack.discord;
    const { options } = interactions.describe(actor, name);
    const values = [...typed].map(([key, text]) => {
      const type = options.find((option) => option.name === key)?.type ?? Option.String;
      if (type === Option.String) return [key, this.#withMentions(text)];
      if (type === Option.Boolean) return [key, { true: true, false: false }[text.toLowerCase()] ?? text];
      if (type === Option.Integer || type === Option.Number)
        return [key, text && Number.isFinite(Number(text)) ? Number(text) : text];
      return [key, this.idOf(actor, text)];
    });
    return interactions.slash(actor, name, Object.fromEntries(values), focused);
  }

  /**
   * Returns the id of the user, role or channel that `text` names or mentions. Any other text is returned unchanged.
   */
  idOf({ channel }: Actor, text: string): string {
    const { world } = this.#stack.discord;
    const guild = world.guildOf(channel);
    const name = text.replace(/^[@#]/, "");
    const things = [...(guild?.raw.roles ?? []), ...(guild?.channels.values() ?? [])];
    return (
      (
        [...world.users.values()].find(({ username }) => username === name) ??
        things.find((thing) => thing.name === name)
      )?.id ?? text.replace(/^<[@#&!]+(\d+)>$/, "$1")
    );
  }

  #withMentions(text: string): string {
    const { world } = this.#stack.discord;
    const { guild } = this.#stack.home;
    return text.replace(/(?<!\S)([@#])([\w-]+)/g, (typed, mark, name) => {
      const user = [...world.users.values()].find(({ username }) => username === name);
      const role = guild.raw.roles.find((candidate) => candidate.name === name);
      const channel = [...guild.channels.values()].find((candidate) => candidate.name === name);
      if (mark === "#") return channel ? `<#${channel.id}>` : typed;
      if (user) return `<@${user.id}>`;
      return role ? `<@&${role.id}>` : typed;
    });
  }
}
