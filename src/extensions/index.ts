export { type Extension, type ExtensionOptions, extension } from "./extension.ts";
export { interestOf } from "./interest.ts";
export { type Events, type Listener, type ListenerOptions, listen } from "./listener.ts";
export { type BotOptions, Registry } from "./registry.ts";
