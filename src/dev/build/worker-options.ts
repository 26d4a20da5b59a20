import { dirname, join } from "node:path";
import type { V4WorkerOptions } from "miniflare";
import { readEnvFiles } from "../../../gateway-bridge/node/env-files.ts";
import { withWrangler } from "./toolchain.ts";

/** What a wrangler configuration, and the `.dev.vars` and `.env` beside it, give Miniflare. */
export function workerOptionsOf(
  config: string,
): V4WorkerOptions & { modulesRules?: unknown; versionMetadata?: string } {
  const root = dirname(config);
  const options = withWrangler(({ unstable_readConfig: read, unstable_getMiniflareWorkerOptions: convert }) => {
    const settings = read({ config });
    try {
      return convert(settings);
    } catch {
      // Wrangler refuses those files unless they are clean UTF-8, so it is sent to look for them where there are none.
      return convert({ ...settings, userConfigPath: join(root, ".edgecog/none/wrangler.toml") });
    }
  }).workerOptions as V4WorkerOptions;
  return { ...options, bindings: { ...options.bindings, ...readEnvFiles(root, [".dev.vars", ".env"]) } };
}
