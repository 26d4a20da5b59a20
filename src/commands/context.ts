import type { APIInteraction } from "discord-api-types/v10";
import { Context, type Host, hostOf, innerOf, PREFIXES } from "../context/index.ts";
import { DM_PERMISSIONS, Member, Message, type PartialChannel, Permissions, User } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { Responder } from "../interactions/respond/responder.ts";
import { findRefusal } from "./admission.ts";
import { type Command, definitionOf } from "./command.ts";
import { CooldownCounter } from "./cooldown.ts";
import type { Prefix } from "./prefix.ts";
import { noteVisit, type Source } from "./source.ts";
import type { CommandInfo, CommandNode, CommandTree } from "./tree.ts";

/** An extension, as help shows it. */
export interface ExtensionInfo {
  readonly name: string;
  readonly description: string;
}

/** What commands need to know of the bot that they are in. */
export interface CommandBot {
  readonly prefix: Prefix;
  readonly owners: readonly string[] | undefined;
  readonly commands: CommandTree;
  readonly extensions: readonly (ExtensionInfo & { helpCommand?: Command<{ topic: string | undefined }> })[];
  listenersOf(event: string): readonly {
    id: string;
    definition: { run(ctx: never, payload: never): unknown; filter?(payload: never): boolean };
  }[];
}

interface CommandInner {
  bot: CommandBot;
  source: Source;
  /** The command that asked for this one, which is help. */
  caller?: CommandInfo;
  /** Asks once for each call of a command, however many checks want to know. */
  remember<T>(what: string, work: () => Promise<T>): Promise<T>;
  /** A replay skips the checks, so the handler must not count on what they have asked. */
  forget(): void;
}

/** A command, by its definition, its full name or its info. */
export type CommandRef = Command | CommandInfo | string;

/** For the library's own use. */
export let commandInnerOf: (ctx: CommandContext) => CommandInner;

/** What a command's handler gets. */
export class CommandContext extends Context {
  declare readonly channel: PartialChannel;
  /** The message that called the command, unless an interaction did. */
  readonly message: Message | undefined;
  readonly interaction: APIInteraction | undefined;
  readonly author: User;
  /** The author in this guild; `undefined` in a DM. */
  readonly member: Member | undefined;
  /** The prefix that the command was called with. */
  readonly prefix: string;
  /** The name or alias that the command was called by, as it was typed. */
  readonly invokedWith: string;
  readonly command: CommandInfo;
  readonly #inner: CommandInner;

  static {
    commandInnerOf = (ctx) => ctx.#inner;
  }

  constructor(host: Host, bot: CommandBot, source: Source, command: CommandInfo, responder?: Responder) {
    super(host, { responder });
    const { link } = host;
    noteVisit(link, source);
    const guildId = this.guild?.id;
    const known = new Map<string, Promise<unknown>>();
    this.message = source.message && new Message(link, source.message, guildId);
    this.author = new User(link, source.author);
    this.member = guildId && source.member ? new Member(link, source.member, guildId) : undefined;
    this.interaction = source.interaction;
    this.prefix = source.prefix;
    this.invokedWith = source.invokedWith;
    this.command = command;
    this.#inner = {
      bot,
      source,
      forget: () => known.clear(),
      remember<T>(what: string, work: () => Promise<T>): Promise<T> {
        if (!known.has(what)) known.set(what, work());
        return known.get(what) as Promise<T>;
      },
    };
  }

  /** The same user as `author`, by the name that listeners have for theirs. */
  get user(): User {
    return this.author;
  }

  /** The bot's commands, each with its subcommands. */
  get commands(): readonly CommandInfo[] {
    return this.#inner.bot.commands.nodes;
  }

  get extensions(): readonly ExtensionInfo[] {
    return this.#inner.bot.extensions;
  }

  /** By its full name, such as `prefix set`. Aliases will do. */
  findCommand(name: string): CommandInfo | undefined {
    return this.#inner.bot.commands.get(name);
  }

  /** Sends the help of this command, or of another command or an extension; with `null`, of the whole bot. */
  async sendHelp(topic: CommandRef | null = this.command): Promise<void> {
    const { bot, source } = this.#inner;
    const help = bot.extensions.find(({ helpCommand }) => helpCommand)?.helpCommand;
    if (!help) throw new DefinitionError("ctx.sendHelp needs a help command. Add help() to the bot's extensions.");
    const ctx = new CommandContext(hostOf(this), bot, source, this.#find(help), innerOf(this).responder);
    ctx.#inner.caller = this.command;
    await ctx.invoke(help, {
      topic: typeof topic === "string" || topic === null ? (topic ?? undefined) : this.#find(topic).fullName,
    });
  }

  /** Shows "typing…" for ten seconds or until the next message; for a slash command, "thinking…". */
  typing(): Promise<void> {
    return this.interaction ? this.defer() : this.channel.typing();
  }

  /** Calls another command's handler with these values. Its checks, cooldown and hooks do not apply. */
  async invoke<Values>(
    command: Command<Values>,
    ...[args]: Record<never, never> extends Values ? [Values?] : [Values]
  ): Promise<unknown> {
    return definitionOf(command).run?.(this, args ?? {});
  }

  /** Whether the author could run a command here: it is enabled, and its checks pass. No cooldown is charged. */
  async canRun(command: CommandRef): Promise<boolean> {
    const node = this.#find(command);
    const ctx = new CommandContext(hostOf(this), this.#inner.bot, this.#inner.source, node);
    ctx.#inner.remember = this.#inner.remember;
    return (await findRefusal(node, ctx)) === undefined;
  }

  /** What the author may do in this channel. */
  permissions(): Promise<Permissions> {
    return this.#permissions("user", async () => this.member);
  }

  /** What the bot may do in this channel. */
  botPermissions(): Promise<Permissions> {
    return this.#permissions("bot", async () => this.guild?.me());
  }

  /** Milliseconds until the author can use this command, or the given one, again. */
  async cooldownLeft(command: CommandRef = this.command): Promise<number> {
    return (await (await this.#counter(command))?.left()) ?? 0;
  }

  /** Ends the author's cooldown on this command, or on the given one. */
  async resetCooldown(command: CommandRef = this.command): Promise<void> {
    await (await this.#counter(command))?.reset();
  }

  override prefixes(): Promise<string[]> {
    return hostOf(this).use(PREFIXES).list(this.#inner.source.message);
  }

  #permissions(who: "user" | "bot", member: () => Promise<Member | undefined>): Promise<Permissions> {
    const { source, remember } = this.#inner;
    const given = source.permissions?.[who];
    return remember(`permissions of ${who}`, async () => {
      if (given !== undefined) return new Permissions(given);
      return this.guild ? ((await (await member())?.permissions(this.channel)) ?? new Permissions(0n)) : DM_PERMISSIONS;
    });
  }

  #counter(command: CommandRef): Promise<CooldownCounter | undefined> {
    const { definition, fullName } = this.#find(command);
    return CooldownCounter.of(definition.cooldown, fullName, this, this.#inner.source.held.botInGuild);
  }

  #find(command: CommandRef): CommandNode {
    const { commands } = this.#inner.bot;
    if (typeof command === "object" && "levels" in command) return command as CommandNode;
    const name = typeof command === "string" ? command : "fullName" in command ? command.fullName : undefined;
    const node =
      name === undefined
        ? commands.all().find(({ definition }) => definition === (command as unknown))
        : commands.get(name);
    if (node) return node;
    throw new DefinitionError(
      `The bot has no command "${name ?? (command as Command).name}". Add it to an extension's commands.`,
    );
  }
}
