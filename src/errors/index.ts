export {
  ArgumentError,
  BadArgumentError,
  MissingArgumentError,
  MissingSubcommandError,
  TooManyArgumentsError,
  TooManyLookupsError,
  UnclosedQuoteError,
} from "./arguments.ts";
export { CommandError, DefinitionError, EdgecogError, InvalidValueError, LimitError, NetworkError } from "./base.ts";
export { withAwaitingFrames } from "./call-site.ts";
export {
  AnyOfError,
  CheckError,
  DmOnlyError,
  GuildOnlyError,
  MissingPermissionsError,
  MissingRoleError,
  NotNsfwError,
  NotOwnerError,
} from "./checks.ts";
export { BlockedError, InteractionExpiredError, InvalidTokenError, RateLimitedError } from "./discord.ts";
export {
  ExtensionAlreadyLoadedError,
  ExtensionError,
  ExtensionFailedError,
  ExtensionNotFoundError,
  ExtensionNotLoadedError,
  ExtensionRequiredError,
} from "./extensions.ts";
export { CooldownError, DisabledCommandError, MaxConcurrencyError, OutOfSubrequests } from "./limits.ts";
export { type RecordedError, recordError, reviveError, witnessError } from "./recorded.ts";
