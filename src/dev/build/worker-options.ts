import { dirname, join } from "node:path";
import type { V4WorkerOptions } from "miniflare";
import type { RemoteProxySession } from "wrangler";
import { readEnvFiles } from "../../../gateway-bridge/node/env-files.ts";
import { type Build, digestOf } from "./build.ts";
import { withOwnName } from "./other-workers.ts";
import { readSettings } from "./settings.ts";
import { withWrangler } from "./toolchain.ts";

type WranglerWorkerOptions = V4WorkerOptions & { modulesRules?: unknown; versionMetadata?: string };

interface Circumstances {
  /**
   * The number of times that a test has deployed. It goes into the version's id, so that each deploy is a new version.
   */
  deploys?: number;
  /** The connection to the bindings that are on Cloudflare. */
  remote?: RemoteProxySession | undefined;
  /**
   * Whether the bot runs in production. If so, `.dev.vars` is ignored and only `.env` is read, or only `.env.<name>`
   * for one of wrangler's named environments.
   */
  isProduction?: boolean;
}

/**
 * Returns Miniflare's options for a build, from its configuration and from the `.dev.vars` and `.env` files beside
 * that. The bundle becomes the module bot.js.
 */
export function workerOptionsOf(
  build: Build,
  { deploys = 0, remote, isProduction }: Circumstances = {},
): V4WorkerOptions & { modules: object[] } {
  const { config, environment } = build;
  const root = dirname(config);
  const settings = readSettings(config, environment);
  const names = isProduction ? [".env"] : [".dev.vars", ".env"];
  const files = names.map((name) => (environment ? `${name}.${environment}` : name));
  const more = {
    remoteProxyConnectionString: remote?.remoteProxyConnectionString,
    envFiles: isProduction ? files : undefined,
  };
  const converted = withWrangler(({ unstable_getMiniflareWorkerOptions: convert }) => {
    try {
      return convert(settings, environment, more);
    } catch {
      // Wrangler refuses `.dev.vars` and `.env` unless they are clean UTF-8, so it is pointed at a folder without them.
      // `readEnvFiles` reads them below.
      return convert({ ...settings, userConfigPath: join(root, ".edgecog/none/wrangler.toml") }, environment, more);
    }
  }).workerOptions as WranglerWorkerOptions;
  const { modulesRules: _, versionMetadata, ...options } = converted;
  // The version's id comes from the code and the number of deploys. So, as on Cloudflare, a restart keeps the version.
  const version = { id: `${digestOf(build)}${deploys || ""}`, tag: "", timestamp: "" };
  return {
    ...withOwnName(options, settings.name),
    rootPath: root,
    bindings: {
      ...options.bindings,
      ...readEnvFiles(root, files),
      ...(versionMetadata && { [versionMetadata]: version }),
    },
    modulesRoot: root,
    modules: [
      { type: "ESModule", path: join(root, "bot.js"), contents: build.code },
      ...(build.modules ?? []).map(({ name, type, base64 }) => ({
        type,
        path: join(root, name),
        contents: Buffer.from(base64, "base64"),
      })),
    ],
  } as V4WorkerOptions & { modules: object[] };
}
