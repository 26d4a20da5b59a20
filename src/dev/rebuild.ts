import { exec } from "node:child_process";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { unstable_readConfig } from "wrangler";
import { type Build, buildWorker } from "./build.ts";

/**
 * Builds again after a save. Wrangler takes two seconds, mostly to load, so its bundler is first tried alone, with the
 * same settings. Whatever that cannot build goes to wrangler, which either can or has the better error.
 */
export function rebuildWorker(config: string): Promise<Build> {
  return bundle(config).catch(() => buildWorker(config));
}

async function bundle(config: string): Promise<Build> {
  const { main = "", define, alias, tsconfig, rules, no_bundle, build: custom } = unstable_readConfig({ config });
  if (rules.length > 0 || no_bundle) return buildWorker(config);
  if (custom.command) await promisify(exec)(custom.command, { cwd: custom.cwd ?? dirname(config) });
  const { outputFiles } = await build({
    ...{ entryPoints: [main], absWorkingDir: dirname(config), alias, tsconfig },
    ...{ bundle: true, write: false, format: "esm", target: "es2024", keepNames: true, logLevel: "silent" },
    define: { "navigator.userAgent": '"Cloudflare-Workers"', "process.env.NODE_ENV": '"production"', ...define },
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "node:async_hooks"],
  });
  return { config, code: outputFiles[0]?.text ?? "" };
}
