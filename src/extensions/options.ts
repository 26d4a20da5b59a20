import type { Hooks, Prefix } from "../commands/index.ts";
import type { I18n } from "../context/index.ts";
import type { IntentName, Presence } from "../discord/index.ts";
import type { Duration } from "../values/index.ts";
import type { ExtensionEntry } from "./extension.ts";

/** What `createBot` takes. */
export interface BotOptions extends Hooks {
  /** Without one, commands answer only to the bot's mention, and the Message Content intent is not needed. */
  prefix?: Prefix;
  extensions: readonly ExtensionEntry[];
  /** Whether prefixes and command names must be typed in their own case. */
  caseSensitive?: boolean;
  /** Whether `! ping` is a command. */
  spaceAfterPrefix?: boolean;
  /** Answers an unknown command with the names that are near it, if there are any. */
  suggestCommands?: boolean;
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
