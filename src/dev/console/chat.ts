import { setTimeout as sleep } from "node:timers/promises";
import type { APIChannel, APIMessage, APIUser } from "discord-api-types/v10";
import { parseDuration } from "../../values/duration.ts";
import { NotAllowed } from "../discord/index.ts";
import { InputReader } from "../session/input-reader.ts";
import type { Session } from "../session/session.ts";
import { Controls } from "./controls.ts";

export const DIRECTIVES: Record<string, string> = {
  ":as NAME": "speak as owner, mod, ada or sam",
  ":in CHANNEL": "speak in general, off-topic, or a channel or thread that the bot has made",
  ":dm": "speak in a DM with the bot",
  "/name a:1 b:2": "use a slash command",
  ":click LABEL": "press that button, on the newest message that has it",
  ":pick A, B": "pick from the newest menu that has them",
  ":fill a:1 b:2": "fill in the open modal, and submit it",
  ":apps NAME": "use a context menu on the newest message, or with @name on a user",
  ":react EMOJI": "react to the bot's newest message here, or with @name after it to theirs",
  ":unreact EMOJI": "take that reaction back",
  ":edit TEXT": "edit your newest message here",
  ":delete": "delete it, or with @name their newest",
  ":join NAME": "have someone join the guild, by default the speaker",
  ":leave NAME": "have someone leave it",
  ":wait 5s": "let real time pass",
  ":skip 1d": "move the bot's clock on, and run what falls due",
  ":restart": "kill workerd without warning, and start it again",
  ":help": "show this list",
};

/** The console's current speaker and channel. It carries out each line of input. */
export class ConsoleChat {
  user: APIUser;
  readonly #session: Session;
  readonly #reader: InputReader;
  readonly #controls: Controls;
  readonly #tell: (text: string) => void;
  /** The current channel, or `undefined` for the DM of whoever is speaking. */
  #channel: APIChannel | undefined;

  constructor(session: Session, tell: (text: string) => void) {
    const { stack } = session;
    this.#session = session;
    this.#reader = new InputReader(stack);
    this.#tell = tell;
    this.#controls = new Controls(stack.discord, this.#reader);
    this.user = stack.home.users.owner;
    this.#channel = stack.home.channels.general;
  }

  get channel(): APIChannel {
    const { home, discord } = this.#session.stack;
    // If the bot has deleted the current channel, #general takes over.
    return this.#channel
      ? (home.guild.channels.get(this.#channel.id) ?? home.channels.general)
      : discord.world.dm(this.user);
  }

  async enter(line: string): Promise<void> {
    // `:)` and `:smile:` are ordinary text, and not directives.
    const [, directive, argument = ""] = /^:([a-z]{2,})(?:\s+(.*))?$/.exec(line.trim()) ?? [];
    if (directive) await this.#direct(directive, argument);
    else if (/^\/\p{L}/u.test(line.trim())) await this.#reader.slashLine(this, line.trim().slice(1));
    else if (line.trim()) this.#reader.say(this, line.trim());
  }

  #users(withBot = true): Record<string, APIUser> {
    const all = [...this.#session.stack.discord.world.users.values()].filter(({ bot }) => withBot || !bot);
    return Object.setPrototypeOf(Object.fromEntries(all.map((user) => [user.username, user])), null);
  }

  #userNamed(name: string): APIUser {
    return pick(this.#users(), name.replace(/^@/, ""), "user");
  }

  /**
   * Returns the author's newest message in this channel. With `orAnyone`, falls back to anyone's newest message. Throws
   * `NotAllowed` if there is none.
   */
  #newest(author: APIUser, orAnyone = false): APIMessage {
    const all = this.#session.stack.discord.world.messages.in(this.channel.id);
    const message =
      all.findLast((candidate) => candidate.author.id === author.id) ?? (orAnyone ? all.at(-1) : undefined);
    if (!message) throw new NotAllowed(`There is no message of ${author.username} here.`);
    return message;
  }

  async #direct(directive: string, argument: string): Promise<void> {
    const { home, discord } = this.#session.stack;
    const { app } = discord.world;
    switch (directive) {
      case "as":
        this.user = pick(this.#users(false), argument.replace(/^@/, ""), "user");
        return;
      case "in":
        this.#channel = pick(
          Object.fromEntries(
            Array.from(home.guild.channels.values(), (channel) => [channel.name.toLowerCase(), channel]),
          ),
          argument.replace(/^#/, ""),
          "channel",
        );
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
      case "react":
      case "unreact": {
        const [emoji = "", name] = argument.split(/\s+/);
        if (!emoji) throw new NotAllowed(`:${directive} needs an emoji.`);
        return app[directive](this.user, this.#newest(name ? this.#userNamed(name) : discord.world.bot, !name), emoji);
      }
      case "edit":
        return app.edit(this.user, this.#newest(this.user), this.#reader.content(argument));
      case "delete":
        return app.delete(this.user, this.#newest(argument ? this.#userNamed(argument) : this.user));
      case "join": {
        const name = argument.replace(/^@/, "").toLowerCase();
        if (name && !/^[\w.]{2,32}$/.test(name))
          throw new NotAllowed("A name has 2 to 32 letters, digits, dots or underscores.");
        const user = name ? (this.#users()[name] ?? discord.world.addUser(name)) : this.user;
        return app.join(user, home.guild);
      }
      case "leave": {
        const user = argument ? this.#userNamed(argument) : this.user;
        if (user.bot) throw new NotAllowed("The bot stays in the guild.");
        return app.leave(user, home.guild);
      }
      case "wait":
        return sleep(duration(argument, ":wait", 86_400_000));
      case "skip":
        return this.#session.skip(duration(argument, ":skip"));
      case "restart":
        return this.#session.restart();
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
