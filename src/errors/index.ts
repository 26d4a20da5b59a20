export {
  ArgumentError,
  BadArgumentError,
  MissingArgumentError,
  TooManyArgumentsError,
  UnclosedQuoteError,
} from "./arguments.ts";
export { CommandError, DefinitionError, EdgecogError, InvalidValueError, LimitError } from "./base.ts";
export { CheckError, GuildOnlyError } from "./checks.ts";
export { BlockedError, InvalidTokenError, RateLimitedError } from "./discord.ts";
