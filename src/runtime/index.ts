export { type Bot, createBot } from "./bot.ts";
export type { ScopeClass } from "./scope.ts";
export type { BotWorker } from "./worker/worker.ts";
