import { readFileSync, statSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { MANIFEST, ROOT } from "../own-package.ts";

function readJson(path: string): Record<string, Record<string, unknown> | undefined> {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    return {};
  }
}

/**
 * Returns how a new project can depend on this same edgecog: by the git commit or the release that it was installed
 * from, or by a copy of its tarball. Returns `undefined` if edgecog must be packed first, as for a checkout, a global
 * install, or a tarball that is gone.
 */
export function originOf(root: string = ROOT): { spec: string } | { tarball: string } | undefined {
  const [owner = "", ...inside] = root.split(`${sep}node_modules${sep}`);
  if (inside.length === 0) return undefined;
  const { dependencies, devDependencies } = readJson(join(owner, "package.json"));
  const locked = readJson(join(owner, "node_modules/.package-lock.json")).packages?.["node_modules/edgecog"];
  const asked = (dependencies?.edgecog ?? devDependencies?.edgecog) as string | undefined;
  const { resolved = "" } = (locked ?? {}) as { resolved?: string };
  const spec = /^(?:git|file:)/.test(resolved) ? resolved : asked;
  if (spec === undefined) return undefined;
  if (!spec.startsWith("file:")) return { spec: /[:/]/.test(spec) ? spec : `^${MANIFEST.version}` };
  const tarball = resolve(owner, spec.slice("file:".length));
  return statSync(tarball, { throwIfNoEntry: false })?.isFile() ? { tarball } : undefined;
}
