export { type Bot, createBot } from "./bot.ts";
export type { ScopeClass } from "./scope/durable-object.ts";
export type { BotWorker } from "./worker/worker.ts";
