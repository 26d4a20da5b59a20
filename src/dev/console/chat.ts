import { setTimeout as sleep } from "node:timers/promises";
import type { APIChannel, APIUser } from "discord-api-types/v10";
import { parseDuration } from "../../values/duration.ts";
import { NotAllowed } from "../discord/index.ts";
import { InputReader } from "../session/input-reader.ts";
import type { Session } from "../session/session.ts";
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
  readonly #session: Session;
  readonly #reader: InputReader;
  readonly #controls: Controls;
  readonly #tell: (text: string) => void;
  /** `undefined` in a DM, which follows the speaker. */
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
    return this.#channel ?? this.#session.stack.discord.world.dm(this.user);
  }

  async enter(line: string): Promise<void> {
    // `:)` and `:smile:` are chat.
    const [, directive, argument = ""] = /^:([a-z]{2,})(?:\s+(.*))?$/.exec(line.trim()) ?? [];
    if (directive) await this.#direct(directive, argument);
    else if (/^\/\p{L}/u.test(line.trim())) await this.#reader.slashLine(this, line.trim().slice(1));
    else if (line.trim()) this.#reader.say(this, line.trim());
  }

  async #direct(directive: string, argument: string): Promise<void> {
    const { home, discord } = this.#session.stack;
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
