export { EventContext, type ListenerContext, STOP_COMMAND } from "./context.ts";
export { type BotEvent, type Events, event, LISTENERS, type Listener, listen } from "./listener.ts";
export { isAddressed, isGatewayEvent, type ListenerOptions } from "./options.ts";
