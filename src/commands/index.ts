export { type Command, type CommandOptions, command } from "./command.ts";
export { CommandContext } from "./context.ts";
export { runCommand } from "./pipeline.ts";
export {
  type Call,
  type CallRules,
  findCall,
  isValidPrefix,
  MAX_PREFIX_LENGTH,
  type Prefix,
  resolvePrefixes,
} from "./prefix.ts";
export { CommandTree } from "./tree.ts";
