import type { GatewayMessageCreateDispatchData } from "discord-api-types/v10";
import { isSpace, Reader } from "../arguments/reader.ts";
import type { Env } from "../context/index.ts";
import { CommandError } from "../errors/index.ts";
import { leadingMention, prefixLength } from "../protocol/index.ts";
import { phrase } from "../text/index.ts";
import { nearCommands } from "./suggest.ts";
import type { CommandTree } from "./tree.ts";

export const MAX_PREFIXES = 10;
export const MAX_PREFIX_LENGTH = 32;

/** One prefix, several, or a function that picks them for each message. The bot's mention works too, by default. */
export type Prefix =
  | string
  | readonly string[]
  | ((
      message: GatewayMessageCreateDispatchData,
      env: Env,
    ) => string | readonly string[] | Promise<string | readonly string[]>);

/** A message that calls a command. It is stored with the run, which therefore outlives a change of prefix. */
export interface Call {
  /** The command's full name. */
  command: string;
  extension: string;
  prefix: string;
  invokedWith: string;
  /** What follows the command's name. */
  text: string;
  /** No command has that name, and `command` is only the nearest. */
  mistyped?: true;
  /** No command has that name, and the bot's `onUnknownCommand` is to run. */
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

/** Discord trims messages, so a prefix that starts with a space could never be typed. */
export function isValidPrefix(prefix: unknown): boolean {
  return (
    typeof prefix === "string" && prefix !== "" && [...prefix].length <= MAX_PREFIX_LENGTH && !isSpace(prefix.charAt(0))
  );
}

export function findCall(content: string, rules: CallRules, bot: Addressee): Call | undefined {
  const callAfter = (prefix: string, length: number, spaceAllowed: boolean): Call | undefined => {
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
