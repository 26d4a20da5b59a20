import { createRequire } from "node:module";
import { dirname, join } from "node:path";

// Of the three tools here, a project must install only wrangler. Miniflare and esbuild are loaded from wrangler's
// dependencies, so that their versions are those that wrangler was made for.
const manifest = createRequire(import.meta.url).resolve("wrangler/package.json");
const fromWrangler = createRequire(manifest);

export const WRANGLER_BIN = join(dirname(manifest), "bin/wrangler.js");
export const esbuild: typeof import("esbuild") = fromWrangler("esbuild");
export const miniflare: typeof import("miniflare") = fromWrangler("miniflare");

/** Calls wrangler's API with its log silenced, except for errors. The first call takes a second to load wrangler. */
export function withWrangler<T>(work: (wrangler: typeof import("wrangler")) => T): T {
  const level = process.env.WRANGLER_LOG;
  process.env.WRANGLER_LOG = "error";
  try {
    return work(fromWrangler("wrangler"));
  } finally {
    if (level === undefined) delete process.env.WRANGLER_LOG;
    else process.env.WRANGLER_LOG = level;
  }
}
