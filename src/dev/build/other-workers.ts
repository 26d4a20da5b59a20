// Handles the bindings that refer to a Worker by name. Locally the bot's name differs from the name in its
// configuration, and other Workers may be absent.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { V4WorkerOptions } from "miniflare";
import { miniflare } from "./toolchain.ts";

/** The name that every bot has locally. It is fixed because Miniflare stores a Worker's data under its name. */
export const LOCAL_NAME = "bot";

/** The options of Miniflare that hold bindings to Workers, each with the field that has the Worker's name. */
const FIELDS = Object.entries({ serviceBindings: "name", durableObjects: "scriptName", workflows: "scriptName" });

function bindingsIn(options: V4WorkerOptions, holder: string): [string, Record<string, string | undefined>][] {
  return Object.entries(options[holder as keyof V4WorkerOptions] ?? {});
}

/** Returns the options with the bot named `LOCAL_NAME`, and each binding to the Worker `name` redirected to the bot. */
export function withOwnName(options: V4WorkerOptions, name: string | undefined): V4WorkerOptions {
  const holders = FIELDS.map(([holder, field]) => {
    const bindings = bindingsIn(options, holder).map(([binding, target]) => [
      binding,
      name && target[field] === name ? { ...target, [field]: LOCAL_NAME } : target,
    ]);
    return [holder, Object.fromEntries(bindings)];
  });
  return { ...options, ...Object.fromEntries(holders), name: LOCAL_NAME };
}

/** Returns each binding to another Worker, with that Worker's name. */
export function otherWorkersOf(options: V4WorkerOptions): { binding: string; worker: string }[] {
  return FIELDS.flatMap(([holder, field]) =>
    bindingsIn(options, holder).flatMap(([binding, target]) => {
      const worker = typeof target === "object" && target[field];
      return worker && worker !== LOCAL_NAME ? { binding, worker } : [];
    }),
  );
}

/**
 * Returns the path of wrangler's registry of running Workers. Wrangler does not export that path. It is
 * WRANGLER_REGISTRY_PATH if that is set. Otherwise it is `.wrangler/registry`, in the home folder if `~/.wrangler`
 * exists, and in the user's configuration folder if not.
 */
function wranglersRegistry(): string {
  const configuration = join(miniflare.getDefaultDevRegistryPath(), "../../..");
  const folder = existsSync(join(homedir(), ".wrangler")) ? homedir() : configuration;
  return process.env.WRANGLER_REGISTRY_PATH ?? join(folder, ".wrangler/registry");
}

/**
 * Returns the options that let Miniflare find the Workers that `wrangler dev` runs, or `{}` if the bot has no binding
 * to another Worker and no tail Worker.
 */
export function registryFor(options: V4WorkerOptions): object {
  const { tails = [], streamingTails = [] } = options;
  if (otherWorkersOf(options).length + tails.length + streamingTails.length === 0) return {};
  return { unsafeDevRegistryPath: miniflare.resolveDevRegistryPath(wranglersRegistry()), unsafeRegisterWorker: false };
}
