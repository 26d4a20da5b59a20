/**
 * Adds and replaces extensions in a running bot, without a deploy.
 *
 * @module edgecog/uploads
 */
import { type Extension, extension, type PushSupport } from "../extensions/index.ts";
import type { StoreDescription } from "../state/index.ts";
import { inventoryWith } from "./fit.ts";
import { Guests } from "./guests.ts";
import { Modules, OWNERS_CALLS } from "./modules.ts";

/**
 * Returns the extension that lets the bot's owner add and replace other extensions with `edgecog push`, while the bot
 * runs. Each pushed extension runs in its own isolate.
 *
 * The Worker needs a Worker Loader that is bound as `LOADER`, which requires Cloudflare's Paid plan.
 *
 * ```ts
 * import { createBot, help } from "edgecog";
 * import { uploads } from "edgecog/uploads";
 *
 * const bot = createBot({ prefix: "!", extensions: [help(), uploads()] });
 * ```
 */
export function uploads(): Extension {
  const pushSupport: PushSupport = {
    features: [Modules, Guests],
    ownersCalls: OWNERS_CALLS,
    inventoryWith,
    storesOf: ({ pushed = {} }) =>
      Object.values(pushed).flatMap(({ description }) => (description as { stores: StoreDescription[] }).stores),
  };
  const made = extension({ name: "uploads", description: "Runs the extensions that are pushed.", essential: true });
  return Object.assign(made, { pushSupport });
}
