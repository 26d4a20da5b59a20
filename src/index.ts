export { type Arg, arg } from "./arguments/index.ts";
export { type Command, type CommandContext, type CommandOptions, command, type Prefix } from "./commands/index.ts";
export type { Context, Env, Reaction } from "./context/index.ts";
export {
  Channel,
  Guild,
  Member,
  Message,
  type MessageContent,
  type MessagePayload,
  type PartialChannel,
  type PartialGuild,
  type PermissionName,
  type Permissions,
  type Presence,
  Role,
  type Upload,
  User,
} from "./discord/index.ts";
export {
  ArgumentError,
  BadArgumentError,
  BlockedError,
  CheckError,
  CommandError,
  DefinitionError,
  EdgecogError,
  GuildOnlyError,
  InvalidTokenError,
  InvalidValueError,
  LimitError,
  MissingArgumentError,
  RateLimitedError,
  TooManyArgumentsError,
  UnclosedQuoteError,
} from "./errors/index.ts";
export {
  type BotOptions,
  type Events,
  type Extension,
  type ExtensionOptions,
  extension,
  type Listener,
  listen,
} from "./extensions/index.ts";
export { type Bot, createBot } from "./runtime/index.ts";
export { type Store, store } from "./state/index.ts";
export { type Loop, loop } from "./tasks/index.ts";
export { inlineCode, relativeTime } from "./text/index.ts";
export type { Duration } from "./values/index.ts";
