import type { CommandContext, CommandNode, CommandTree, Hooks, Prefix } from "../commands/index.ts";
import type { Audience, Context, Host, ScopeAccess, Speaker } from "../context/index.ts";
import type { IntentName, Presence } from "../discord/index.ts";
import type { SlashDefinition } from "../interactions/index.ts";
import type { Duration } from "../values/index.ts";
import type { ExtensionEntry } from "./extension.ts";

/** A failed run, as `onFailure` gets it. */
export interface Failure {
  /**
   * `"failed"` means that the handler threw. `"stopped"` means that the run could not go on, as when a deploy has
   * changed its steps. `"set-aside"` means that the run was given up after repeated crashes or a long outage.
   */
  outcome: "failed" | "stopped" | "set-aside";
  /** The handler's kind and name, such as `command ban` or `loop feeds`. */
  handler: string;
  /** The error's message, or the reason why the run was given up. It can contain text that users wrote. */
  message: string;
  /** The error's `name`, such as `TypeError`. A run that was given up may have none. */
  name?: string | undefined;
  /** The error's stack. A run that was given up may have none. */
  stack?: string | undefined;
  /**
   * The id to pass to `edgecog runs show`. It is `undefined` for the outcome `"failed"`, since only a run that was
   * given up is kept.
   */
  runId: string | undefined;
  guildId: string | undefined;
  channelId: string | undefined;
  userId: string | undefined;
  /** The number of failures that this report stands for. The other fields describe the last of them. */
  count: number;
}

/** The options of `createBot`. Its checks and hooks apply to every command. */
export interface BotOptions extends Hooks {
  /**
   * The text that starts a command, such as `"!"`. Without a prefix, typed commands start with the bot's mention, and
   * do not need the Message Content intent.
   */
  prefix?: Prefix;
  /**
   * Whether a mention of the bot works as a prefix. The default is `true`. A bot that chats sets `false`, so that "@bot
   * help me" is not a command.
   */
  mentionPrefix?: boolean;
  /** The bot's extensions. A function that makes an extension without options can be listed without calling it. */
  extensions: readonly ExtensionEntry[];
  /** With `true`, prefixes and command names must be typed in their exact case. By default, case is ignored. */
  caseSensitive?: boolean;
  /** With `true`, a space may follow the prefix, as in `! ping`. By default it may follow only a mention. */
  spaceAfterPrefix?: boolean;
  /**
   * With `true`, the bot answers an unknown command with similar names, if there are any. By default it stays silent.
   */
  suggestCommands?: boolean;
  /** Runs, in place of suggestions, when a prefix is followed by a name that no command has. No check applies to it. */
  onUnknownCommand?(ctx: CommandContext, name: string): unknown;
  /**
   * Is called when a run throws, is stopped or is set aside. It runs in the bot scope. It is not called for its own
   * failures, for a command's `CommandError`, or for an error that a command's `onError` has handled. After each call,
   * further failures of that handler with the same `outcome` are held back for five minutes, and then arrive as one
   * call.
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
  /**
   * Erases a guild's data this long after the bot has left the guild, such as `"30d"`. By default, the data is kept.
   */
  eraseAfterLeaving?: Duration;
  /**
   * Runs a command again if its message is edited within this time of being sent. `true` means five minutes. By
   * default, edits are ignored.
   */
  rerunEdits?: boolean | Duration;
  /** The user ids that pass `isOwner`. By default, the application's owner or its team. */
  owners?: readonly string[];
  /** Registers the slash commands only in the guilds with these ids, and not globally. Use it during development. */
  devGuilds?: readonly string[];
  /** The languages that the bot speaks, made by `i18n` of `edgecog/i18n`. By default it speaks only English. */
  i18n?: I18n;
  /** Intents to ask for besides those that follow from the commands and listeners. */
  intents?: readonly IntentName[];
  /** The bot's status until `ctx.setPresence` sets another. */
  presence?: Presence;
  /**
   * The bot's global rate limit, in requests a second. The default is 50. Set it only if Discord has raised your limit.
   */
  requestsPerSecond?: number;
}

/** The interface that `edgecog/i18n` implements behind the opaque `I18n` type. */
export interface Localiser {
  /**
   * Makes the `Speaker`, which finds the languages of one run that answers `audience`. Without a `host`, the speaker
   * has no translator, and skips the bot author's functions in the `order` option of `i18n`.
   */
  speaker(scope: ScopeAccess, audience: Audience, host?: Host): Speaker;
  localise(definitions: SlashDefinition[], tree: CommandTree): SlashDefinition[];
  /** Gets every command of the bot at start-up, to check the catalogues against them. */
  check(commands: readonly CommandNode[]): void;
}

declare const I18N: unique symbol;

/** A bot's languages, as `i18n` returns them. */
export interface I18n {
  readonly [I18N]: true;
}

export function localiserOf({ i18n }: { i18n?: I18n }): Localiser | undefined {
  return i18n as Localiser | undefined;
}
