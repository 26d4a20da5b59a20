import { type BotOptions, Inventory } from "../extensions/index.ts";
import { FEATURES } from "./features.ts";
import { defineScope, type ScopeClass } from "./scope/durable-object.ts";
import type { FeatureClass } from "./scope/feature.ts";
import { type BotWorker, defineWorker } from "./worker/worker.ts";

/** The two things that a Worker's main module exports. */
export interface Bot {
  readonly Scope: ScopeClass;
  readonly worker: BotWorker;
}

/** @internal Each bot's inventory, keyed by the bot's `worker`. */
export const inventories: WeakMap<BotWorker, Inventory> = new WeakMap();

/**
 * Puts a bot together from its extensions and options, and throws a `DefinitionError` if they do not fit together. The
 * Worker's main module must export the result's `Scope` and `worker`.
 *
 * ```ts
 * const ping = command({ name: "ping", run: (ctx) => ctx.reply("Pong") });
 * const bot = createBot({ prefix: "!", extensions: [extension({ name: "general", commands: [ping] })] });
 * export const Scope = bot.Scope;
 * export default bot.worker;
 * ```
 */
export function createBot(options: BotOptions): Bot {
  const inventory = new Inventory(options);
  const brought = inventory.inVoice.map(({ feature }) => feature as FeatureClass);
  const features = [...new Set(brought), ...((inventory.pushSupport?.features ?? []) as FeatureClass[]), ...FEATURES];
  const worker = defineWorker(inventory);
  inventories.set(worker, inventory);
  return { Scope: defineScope(inventory, features), worker };
}
