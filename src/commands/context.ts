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

/** The name and description of an extension, as help shows them. */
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
  /** The command that called `ctx.sendHelp`. It is set only in the `ctx` that `sendHelp` makes for the help command. */
  caller?: CommandInfo;
  /**
   * Returns the result of `work`, and caches it under `what` for this call of the command, so that several checks share
   * one request.
   */
  remember<T>(what: string, work: () => Promise<T>): Promise<T>;
  /**
   * Empties the cache of `remember`, and is called before the handler runs. A replay skips the checks, so the handler
   * must make its own lookups to take the same steps on every pass.
   */
  forget(): void;
}

/** Refers to a command: the value that `command` returned, its `CommandInfo`, or its full name. */
export type CommandRef = Command | CommandInfo | string;

/** Returns the private state of a command's context. Only edgecog's own code uses it. */
export let commandInnerOf: (ctx: CommandContext) => CommandInner;

/** The `ctx` of a command's handler: a `Context` that also says who called which command, and how. */
export class CommandContext extends Context {
  /** The channel in which the command was called. */
  declare readonly channel: PartialChannel;
  /** The message that called the command. It is `undefined` for a slash command or a context menu. */
  readonly message: Message | undefined;
  /** Discord's payload of the slash command or context menu call. It is `undefined` for a prefixed call. */
  readonly interaction: APIInteraction | undefined;
  /** The user who called the command. */
  readonly author: User;
  /** The author as a member of this guild, or `undefined` in a DM. */
  readonly member: Member | undefined;
  /** The prefix that the command was called with. For a slash command it is `"/"`. */
  readonly prefix: string;
  /** The name or alias that the command was called by, as it was typed. */
  readonly invokedWith: string;
  /** Describes the running command, such as its names, usage and subcommands. */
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

  /** The same user as `author`. A listener's `ctx` has this property too, so code can be shared between the two. */
  get user(): User {
    return this.author;
  }

  /**
   * The top-level commands of the extensions that are in force here, without context menus. Each lists its
   * `subcommands`.
   */
  get commands(): readonly CommandInfo[] {
    return this.#inner.bot.commands.nodes;
  }

  /** The extensions that are in force here: loaded, and not disabled in this guild. */
  get extensions(): readonly ExtensionInfo[] {
    return this.#inner.bot.extensions;
  }

  /**
   * Finds a command by its full name, such as `"prefix set"`, in which aliases work too. Returns `undefined` if there
   * is no such command.
   */
  findCommand(name: string): CommandInfo | undefined {
    return this.#inner.bot.commands.get(name);
  }

  /**
   * Sends the help of `topic`, which is a command or an extension's name. The default is the running command, and
   * `null` stands for the whole bot. If the help has several pages, the call resolves when the paginator has ended.
   *
   * It throws a `DefinitionError` if the bot has no help command.
   */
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

  /**
   * Shows "typing…" for ten seconds, or until the bot's next message. In a slash command it defers the answer, which
   * shows "thinking…".
   */
  typing(): Promise<void> {
    return this.interaction ? this.defer() : this.channel.typing();
  }

  /**
   * Calls another command's handler with these argument values, and returns its result. That command's checks, cooldown
   * and hooks do not apply.
   */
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

  /** Returns the author's permissions in this channel. */
  permissions(): Promise<Permissions> {
    return this.#permissions("user", async () => this.member);
  }

  /** Returns the bot's permissions in this channel. */
  botPermissions(): Promise<Permissions> {
    return this.#permissions("bot", async () => this.guild?.me());
  }

  /**
   * Returns the milliseconds until the author can use a command again, or 0 if they can use it now. The default is the
   * running command.
   */
  async cooldownLeft(command: CommandRef = this.command): Promise<number> {
    return (await (await this.#counter(command))?.left()) ?? 0;
  }

  /**
   * Ends the author's cooldown on a command, and so that of everyone in the same bucket. The default is the running
   * command.
   */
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
    let name: string | undefined;
    if (typeof command === "string") name = command;
    else if ("fullName" in command) name = command.fullName;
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
