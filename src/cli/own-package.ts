import { createRequire } from "node:module";
import { dirname } from "node:path";

const require = createRequire(import.meta.url);

/** The folder that this edgecog is in. */
export const ROOT = dirname(require.resolve("edgecog/package.json"));

export const MANIFEST: { version: string; devDependencies: Record<string, string> } = require("edgecog/package.json");

export function isInstalled(name: string): boolean {
  try {
    require.resolve(`${name}/package.json`);
    return true;
  } catch {
    return false;
  }
}
