import type { GatewayMessageCreateDispatchData } from "discord-api-types/v10";
import { isSpace, Reader } from "../arguments/reader.ts";
import type { Env } from "../context/index.ts";
import { CommandError } from "../errors/index.ts";
import { leadingMention, prefixLength } from "../protocol/index.ts";
import { phrase } from "../text/index.ts";
import { nearCommands } from "./suggest.ts";
import type { CommandTree } from "./tree.ts";

/** The maximum number of prefixes that one guild can set. */
const MAX_PREFIXES = 10;
export const MAX_PREFIX_LENGTH = 32;

/**
 * The text that starts a command: one prefix, a list of them, or a function that picks them for each message. By
 * default, a mention of the bot works too. With a function, every message that a person writes reaches the Worker and
 * is billed.
 */
export type Prefix =
  | string
  | readonly string[]
  | ((
      message: GatewayMessageCreateDispatchData,
      env: Env,
    ) => string | readonly string[] | Promise<string | readonly string[]>);

/** The command that a message calls. This is stored with the run, so that the run survives a change of prefix. */
export interface PrefixedCall {
  /** The command's full name, or `""` if `unknown` is set. */
  command: string;
  extension: string;
  prefix: string;
  invokedWith: string;
  /** The text that follows the command's name, or `""` if `mistyped` or `unknown` is set. */
  text: string;
  /** Set if no command has the typed name, and similar ones should be suggested. `command` is then the most similar. */
  mistyped?: true;
  /** Set if no command has the typed name, and the bot's `onUnknownCommand` should run. */
  unknown?: true;
}

export interface CallRules {
  commands: CommandTree;
  mentionPrefix: boolean;
  caseSensitive: boolean;
  spaceAfterPrefix: boolean;
  suggestCommands: boolean;
  takesUnknown: boolean;
}

export interface Addressee {
  prefixes: readonly string[];
  botId: string;
  isOwnRole(id: string): boolean;
}

/**
 * Whether a prefix is text of 1 to `MAX_PREFIX_LENGTH` characters that does not start with a space. Discord trims
 * messages, so such a space could never be typed.
 */
export function isValidPrefix(prefix: unknown): boolean {
  return (
    typeof prefix === "string" && prefix !== "" && [...prefix].length <= MAX_PREFIX_LENGTH && !isSpace(prefix.charAt(0))
  );
}

/**
 * Returns the command that a message's text calls, or `undefined`. The bot's mention is tried first, then the longest
 * prefix that matches. For a name that no command has, the result can be an `unknown` or a `mistyped` call, if `rules`
 * ask for those.
 */
export function findCall(content: string, rules: CallRules, bot: Addressee): PrefixedCall | undefined {
  const callAfter = (prefix: string, length: number, spaceAllowed: boolean): PrefixedCall | undefined => {
    if (!spaceAllowed && isSpace(content.charAt(length))) return undefined;
    const found = rules.commands.find(content.slice(length));
    if (found?.node.slash === "only") return undefined;
    if (found)
      return {
        command: found.node.fullName,
        extension: found.node.extension,
        prefix,
        invokedWith: found.invokedWith,
        text: found.text,
      };
    const invokedWith = new Reader(content.slice(length)).bareWord();
    if (rules.takesUnknown && invokedWith)
      return { command: "", extension: "", prefix, invokedWith, text: "", unknown: true };
    if (!rules.suggestCommands) return undefined;
    const [nearest] = nearCommands(
      rules.commands.nodes.filter(({ slash }) => slash !== "only"),
      invokedWith,
    );
    return (
      nearest && {
        command: nearest.fullName,
        extension: nearest.extension,
        prefix,
        invokedWith,
        text: "",
        mistyped: true,
      }
    );
  };

  const mention = rules.mentionPrefix ? leadingMention(content) : undefined;
  const mentioned = mention && callAfter(`${mention.text} `, mention.text.length, true);
  if (mentioned && (mention.isRole ? bot.isOwnRole(mention.id) : mention.id === bot.botId)) return mentioned;

  const [longest] = bot.prefixes
    .map((prefix) => ({ prefix, length: prefixLength(content, prefix, rules.caseSensitive) ?? -1 }))
    .sort((a, b) => b.length - a.length);
  if (longest === undefined || longest.length < 0) return undefined;
  return callAfter(longest.prefix, longest.length, rules.spaceAfterPrefix || isSpace(longest.prefix.slice(-1)));
}

export async function resolvePrefixes(
  prefix: Prefix,
  message: GatewayMessageCreateDispatchData | undefined,
  env: Env,
): Promise<string[]> {
  return [typeof prefix === "function" ? message && (await prefix(message, env)) : prefix]
    .flat()
    .filter((item) => typeof item === "string");
}

/** Returns a guild's own prefixes as a list, or throws if they are not allowed. */
export function checkedPrefixes(prefixes: string | readonly string[]): string[] {
  const list = [prefixes].flat();
  if (list.length > 0 && list.length <= MAX_PREFIXES && list.every(isValidPrefix)) return list;
  throw new CommandError(phrase("error.bad-prefix", { count: MAX_PREFIXES, length: MAX_PREFIX_LENGTH }));
}
