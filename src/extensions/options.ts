import type { CommandContext, CommandNode, CommandTree, Hooks, Prefix } from "../commands/index.ts";
import type { Audience, Context, Host, ScopeAccess, Speaker } from "../context/index.ts";
import type { IntentName, Presence } from "../discord/index.ts";
import type { SlashDefinition } from "../interactions/index.ts";
import type { Duration } from "../values/index.ts";
import type { ExtensionEntry } from "./extension.ts";

/** What `onFailure` is told. */
export interface Failure {
  outcome: "failed" | "stopped" | "set-aside";
  /** Such as `command ban` or `loop feeds`. */
  handler: string;
  /** The error's, or why the run was given up. It can hold users' text. */
  message: string;
  /** The error's `name`, such as `TypeError`, and its stack. A run that was given up may have neither. */
  name?: string | undefined;
  stack?: string | undefined;
  /** For `edgecog runs show`, if the run is kept. */
  runId: string | undefined;
  guildId: string | undefined;
  channelId: string | undefined;
  userId: string | undefined;
  /** How many failures this stands for. The other fields are those of the last. */
  count: number;
}

/** What `createBot` takes. */
export interface BotOptions extends Hooks {
  /** Without one, commands answer only to the bot's mention, and the Message Content intent is not needed. */
  prefix?: Prefix;
  /** With `false`, the bot's mention is no prefix, so that "@bot help me" is no command. */
  mentionPrefix?: boolean;
  extensions: readonly ExtensionEntry[];
  /** Whether prefixes and command names must be typed in their own case. */
  caseSensitive?: boolean;
  /** Whether `! ping` is a command. */
  spaceAfterPrefix?: boolean;
  /** Answers an unknown command with the names that are near it, if there are any. */
  suggestCommands?: boolean;
  /** Runs, in place of suggestions, when a prefix is followed by a name that no command has. No check applies to it. */
  onUnknownCommand?(ctx: CommandContext, name: string): unknown;
  /**
   * Hears of each run that throws, is stopped or is set aside. It runs in the bot scope, and is not told of its own failures.
   * After one failure of a handler, more of the same come as one, five minutes later.
   *
   * ```ts
   * const LOG_CHANNEL = "123456789012345678";
   * const bot = createBot({
   *   extensions: [help()],
   *   onFailure: (ctx, { handler, message }) => ctx.send(LOG_CHANNEL, `${handler}: ${message}`),
   * });
   * ```
   */
  onFailure?(ctx: Context, failure: Failure): unknown;
  /** Erases a guild's data this long after the bot has left it. Without this, it is kept. */
  eraseAfterLeaving?: Duration;
  /** Runs a command again when its message is edited within five minutes, or within the time given. */
  rerunEdits?: boolean | Duration;
  /** The user ids that pass `isOwner`. By default, the application's owner or its team. */
  owners?: readonly string[];
  /** Registers the slash commands in these guilds alone, and not globally. For a bot in development. */
  devGuilds?: readonly string[];
  /** The languages that it speaks, from `i18n` of `edgecog/i18n`. */
  i18n?: I18n;
  /** Intents to ask for besides those that follow from the commands and listeners. */
  intents?: readonly IntentName[];
  /** The bot's status until `ctx.setPresence` sets another. */
  presence?: Presence;
  /** The bot's global rate limit, if Discord has raised it above 50. */
  requestsPerSecond?: number;
}

/** Where `edgecog/i18n` plugs in. */
export interface Localiser {
  /** Without a host, the author's own functions are not asked. */
  speaker(scope: ScopeAccess, audience: Audience, host?: Host): Speaker;
  localise(definitions: SlashDefinition[], tree: CommandTree): SlashDefinition[];
  /** Is shown every command of the bot, at start-up. */
  check(commands: readonly CommandNode[]): void;
}

declare const I18N: unique symbol;

/** A bot's languages, as `i18n` made them. */
export interface I18n {
  readonly [I18N]: true;
}

export function localiserOf({ i18n }: { i18n?: I18n }): Localiser | undefined {
  return i18n as Localiser | undefined;
}
