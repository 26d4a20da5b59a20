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
export { Inventory, type Uploader } from "./inventory.ts";
export { checkNotNeeded, Lifecycle, type LifecycleRequest, readStarted, STARTED_SLOT } from "./lifecycle.ts";
export {
  type BotEvent,
  type Events,
  event,
  isGatewayEvent,
  LISTENERS,
  type Listener,
  listen,
} from "./listener.ts";
export { EventContext, type ListenerContext, STOP_COMMAND } from "./listener-context.ts";
export type { ListenerOptions } from "./listener-options.ts";
export type { Manifest } from "./manifest.ts";
export { type BotOptions, type Failure, type I18n, type Localiser, localiserOf } from "./options.ts";
export type { OwnedListener, Registry } from "./registry.ts";
export type { Renames } from "./renames.ts";
