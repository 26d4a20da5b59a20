import { exec } from "node:child_process";
import { dirname, resolve } from "node:path";
import { promisify } from "node:util";
import type { Unstable_Config as Config } from "wrangler";
import { chosenEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { type Build, buildWorker, readMap } from "./build.ts";
import { readSettings } from "./settings.ts";
import { esbuild } from "./toolchain.ts";

/** The esbuild options with which wrangler bundles a Worker. */
export const FOR_WORKERS = {
  ...({ bundle: true, write: false, format: "esm", target: "es2024", keepNames: true, logLevel: "silent" } as const),
  define: { "navigator.userAgent": '"Cloudflare-Workers"', "process.env.NODE_ENV": '"production"' },
  conditions: ["workerd", "worker", "browser"],
  external: ["cloudflare:*", "node:async_hooks", "node:events"],
};

/**
 * Builds the Worker with esbuild alone, using wrangler's settings, because wrangler takes two seconds, mostly to load.
 * Wrangler builds instead if the settings need it. It also does so if esbuild fails, because wrangler may succeed, and
 * otherwise gives the better error. `main` replaces the entry module.
 */
export async function buildQuickly(config: string, main?: string, environment = chosenEnvironment()): Promise<Build> {
  let settings: Config;
  try {
    settings = readSettings(config, environment);
  } catch (error) {
    if (environment !== undefined) throw error;
    return buildWorker(config, main);
  }
  const quick = await bundle(config, settings, main).catch(() => undefined);
  return quick ? { ...quick, environment } : buildWorker(config, main, environment);
}

async function bundle(config: string, settings: Config, entry: string | undefined): Promise<Build | undefined> {
  const { main = "", define, alias, tsconfig, rules, no_bundle, compatibility_flags: flags, build: custom } = settings;
  const hasOtherModules = rules.length > 0 || no_bundle || settings.find_additional_modules;
  if (hasOtherModules || flags.some((flag: string) => flag.startsWith("nodejs_compat"))) return undefined;
  const root = dirname(config);
  if (custom.command) await promisify(exec)(custom.command, { cwd: custom.cwd ?? root });
  const { outputFiles } = await esbuild.build({
    ...FOR_WORKERS,
    ...{ entryPoints: [entry ? resolve(entry) : main], absWorkingDir: root, alias, tsconfig },
    ...{ outfile: "bot.js", sourcemap: "external", sourcesContent: false },
    define: { ...FOR_WORKERS.define, ...define },
  });
  const textOf = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  return { config, code: textOf(".js"), map: readMap(textOf(".map"), root) };
}
