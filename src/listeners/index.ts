export { EventContext, type ListenerContext, STOP_COMMAND } from "./context.ts";
export { type BotEvent, type Events, event, isGatewayEvent, LISTENERS, type Listener, listen } from "./listener.ts";
export { isAddressed, type ListenerOptions } from "./options.ts";
