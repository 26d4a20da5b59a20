export {
  CHOICES_SLOT,
  type Choices,
  chosen,
  NO_CHOICES,
  type Pushed,
  readChoices,
  withChoice,
  withPushed,
} from "./choices.ts";
export {
  type Extension,
  type ExtensionOptions,
  extension,
  type PlayerName,
  type RecorderName,
  type RouteEnv,
  toExtensions,
} from "./extension.ts";
export { deployedInterest, interestOf, ruleOf } from "./interest.ts";
export { Inventory, type PushSupport } from "./inventory.ts";
export { checkNotNeeded, Lifecycle, type LifecycleRequest, readStarted, STARTED_SLOT } from "./lifecycle.ts";
export type { Manifest } from "./manifest.ts";
export { type BotOptions, type Failure, type I18n, type Localiser, localiserOf } from "./options.ts";
export type { OwnedListener, Registry } from "./registry.ts";
export type { Renames } from "./renames.ts";
