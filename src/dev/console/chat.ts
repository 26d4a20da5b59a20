import { setTimeout as sleep } from "node:timers/promises";
import type { APIChannel, APIUser } from "discord-api-types/v10";
import { parseDuration } from "../../values/duration.ts";
import { NotAllowed } from "../discord/index.ts";
import type { Stack } from "../stack.ts";
import { Controls } from "./controls.ts";

export const DIRECTIVES: Record<string, string> = {
  ":as NAME": "speak as owner, mod, ada or sam",
  ":in CHANNEL": "speak in general or off-topic",
  ":dm": "speak in a DM with the bot",
  "/name a:1 b:2": "use a slash command",
  ":click LABEL": "press that button, on the newest message that has it",
  ":pick A, B": "pick from the newest menu that has them",
  ":fill a:1 b:2": "fill in the open modal, and submit it",
  ":apps NAME": "use a context menu on the newest message, or with @name on a user",
  ":react EMOJI": "react to the bot's newest message here",
  ":wait 5s": "let real time pass",
  ":skip 1d": "move the bot's clock on, and run what falls due",
  ":restart": "kill workerd without warning, and start it again",
  ":help": "show this list",
};

/** Who speaks and where, and what each line of input does. */
export class Chat {
  user: APIUser;
  readonly #stack: Stack;
  readonly #controls: Controls;
  readonly #tell: (text: string) => void;
  /** `undefined` in a DM, which follows the speaker. */
  #channel: APIChannel | undefined;

  constructor(stack: Stack, tell: (text: string) => void) {
    this.#stack = stack;
    this.#tell = tell;
    this.#controls = new Controls(stack.discord);
    this.user = stack.home.users.owner;
    this.#channel = stack.home.channels.general;
  }

  get channel(): APIChannel {
    return this.#channel ?? this.#stack.discord.world.dm(this.user);
  }

  async enter(line: string): Promise<void> {
    // `:)` and `:smile:` are chat.
    const [, directive, argument = ""] = /^:([a-z]{2,})(?:\s+(.*))?$/.exec(line.trim()) ?? [];
    if (directive) await this.#direct(directive, argument);
    else if (/^\/\p{L}/u.test(line.trim()))
      await this.#controls.slash(this, line.trim().slice(1), (text) => this.#withMentions(text));
    else if (line.trim()) this.#say(line.trim());
  }

  #say(text: string): void {
    const { world } = this.#stack.discord;
    const { guild } = this.#stack.home;
    if ([...text].length > 4000) throw new NotAllowed("Discord takes at most 4,000 characters in a message.");
    if (!world.permissions(this.user.id, this.channel).has("SendMessages")) {
      const why = guild.members.has(this.user.id) ? "may not speak here now" : "is no longer in the guild";
      throw new NotAllowed(`${this.user.username} ${why}. Try :as or :dm.`);
    }
    world.messages.create(this.channel, this.user, { content: this.#withMentions(text) });
  }

  /** Discord's app turns these into mentions as they are typed. */
  #withMentions(text: string): string {
    const { world } = this.#stack.discord;
    const { guild } = this.#stack.home;
    return text.replace(/(?<!\S)([@#])([\w-]+)/g, (typed, mark, name) => {
      const user = [...world.users.values()].find(({ username }) => username === name);
      const role = guild.raw.roles.find((candidate) => candidate.name === name);
      const channel = [...guild.channels.values()].find((candidate) => candidate.name === name);
      if (mark === "#") return channel ? `<#${channel.id}>` : typed;
      return user ? `<@${user.id}>` : role ? `<@&${role.id}>` : typed;
    });
  }

  async #direct(directive: string, argument: string): Promise<void> {
    const { home, worker, discord } = this.#stack;
    switch (directive) {
      case "as":
        this.user = pick(home.users, argument.replace(/^@/, ""), "user");
        return;
      case "in":
        this.#channel = pick(home.channels, argument.replace(/^#/, ""), "channel");
        return;
      case "dm":
        this.#channel = undefined;
        return;
      case "click":
      case "pick":
      case "fill":
        return void (await this.#controls[directive](this, argument));
      case "apps":
        return void (await this.#controls.contextMenu(this, argument));
      case "react": {
        const message = discord.world.messages.in(this.channel.id).findLast(({ author }) => author.bot);
        if (!message || !argument)
          throw new NotAllowed(":react needs an emoji, and a message of the bot in this channel.");
        return discord.world.messages.react(message, this.user, { id: null, name: argument });
      }
      case "wait":
        return sleep(duration(argument, ":wait", 86_400_000));
      case "skip":
        await this.#stack.skip(duration(argument, ":skip"));
        return this.#tell(`The bot's clock says ${discord.world.timestamp().slice(0, 19).replace("T", " ")} UTC.`);
      case "restart":
        await worker.restart();
        return this.#tell("workerd was killed, and is back.");
      case "help":
        return this.#tell(
          Object.entries(DIRECTIVES)
            .map(([usage, what]) => `${usage.padEnd(16)}${what}`)
            .join("\n"),
        );
      default:
        throw new NotAllowed(`There is no :${directive}. Type :help for the list.`);
    }
  }
}

function pick<T>(choices: Record<string, T>, name: string, what: string): T {
  if (Object.hasOwn(choices, name.toLowerCase())) return choices[name.toLowerCase()] as T;
  throw new NotAllowed(`There is no ${what} "${name}". Pick one of ${Object.keys(choices).join(", ")}.`);
}

function duration(text: string, directive: string, max: number = Number.POSITIVE_INFINITY): number {
  const ms = parseDuration(text);
  if (ms === undefined) throw new NotAllowed(`${directive} needs a length of time, such as 5s or 1d.`);
  if (ms > max) throw new NotAllowed(`${directive} takes a day at most. Use :skip for more.`);
  return ms;
}
