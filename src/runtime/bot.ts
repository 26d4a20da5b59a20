import { type BotOptions, Inventory } from "../extensions/index.ts";
import { defineScope, type ScopeClass } from "./scope/durable-object.ts";
import { type BotWorker, defineWorker } from "./worker/worker.ts";

/** The two things that a Worker's main module exports. */
export interface Bot {
  readonly Scope: ScopeClass;
  readonly worker: BotWorker;
}

/**
 * Puts a bot together, and throws a `DefinitionError` if its parts do not fit.
 *
 * ```ts
 * const bot = createBot({ prefix: "!", extensions: [general] });
 * export const Scope = bot.Scope;
 * export default bot.worker;
 * ```
 */
export function createBot(options: BotOptions): Bot {
  const inventory = new Inventory(options);
  return { Scope: defineScope(inventory), worker: defineWorker(inventory) };
}
