export type { Bucket } from "./bucket-names.ts";
export {
  botHasAnyRole,
  botHasGuildPermissions,
  botHasPermissions,
  botHasRole,
  dmOnly,
  guildOnly,
  hasAnyRole,
  hasGuildPermissions,
  hasPermissions,
  hasRole,
  isNsfw,
  isOwner,
} from "./checks/built-in.ts";
export { anyOf, type Check, type CheckObject, check } from "./checks/check.ts";
export {
  type Command,
  type CommandOptions,
  checkCommandList,
  command,
  type Definition,
  definitionOf,
  type SlashOptions,
} from "./command.ts";
export type { MaxConcurrency } from "./concurrency.ts";
export { type CommandBot, CommandContext, type CommandRef, commandInnerOf, type ExtensionInfo } from "./context.ts";
export { type Cooldown, type CooldownOption, readCooldown } from "./cooldown.ts";
export { explain } from "./explain.ts";
export { COMMAND_EVENTS, type CommandEvents, type Hooks, readHooks } from "./hooks.ts";
export { type KeptArguments, keepArguments, restoreArguments } from "./kept-arguments.ts";
export type { ContextFor, GuildContext, ProvenByChecks } from "./narrowing.ts";
export { admit, runCommand, runUnknown, standaloneNode, unknownNode } from "./pipeline.ts";
export {
  type CallRules,
  checkedPrefixes,
  findCall,
  isValidPrefix,
  MAX_PREFIX_LENGTH,
  type Prefix,
  type PrefixedCall,
  resolvePrefixes,
} from "./prefix.ts";
export { COMMANDS } from "./service.ts";
export { type Held, type Source, sourceOfMessage } from "./source.ts";
export { nearCommands, suggest } from "./suggest.ts";
export { type CommandInfo, type CommandNode, CommandTree } from "./tree.ts";
