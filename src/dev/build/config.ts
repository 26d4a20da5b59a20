import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

/** The names of a configuration file, in the order in which wrangler prefers them. */
const NAMES = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];

/** Returns the path of the nearest configuration in `folder` or its parents, if there is any. */
export function nearestConfig(folder: string = resolve(".")): string | undefined {
  const found = NAMES.map((name) => join(folder, name)).find(existsSync);
  return found ?? (dirname(folder) === folder ? undefined : nearestConfig(dirname(folder)));
}

/** Returns the path of the Worker's configuration: `given`, or else the nearest to the current folder. */
export function findConfig(given?: string): string {
  if (given !== undefined && existsSync(given)) return resolve(given);
  if (given !== undefined) throw new Error(`There is no ${given}. Give the path of a wrangler.toml or wrangler.jsonc.`);
  const found = nearestConfig();
  if (found) return found;
  throw new Error(
    "There is no wrangler.toml or wrangler.jsonc here. Go to your bot's folder, or make one with `edgecog init`.",
  );
}
