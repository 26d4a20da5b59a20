import { DefinitionError } from "../errors/index.ts";
import type { Bindings } from "../runtime/scope/calls.ts";
import type { Guest } from "./wire.ts";

/**
 * A guest's CPU time limit for one pass of a run, beyond which Cloudflare stops it. Local workerd does not enforce it.
 */
const CPU_MS = 1000;

/** Returns the guest of one version of a pushed extension. All guilds share it. It has no bindings and no network. */
export function loadGuest(env: Bindings, id: string, codeOf: () => Promise<string>): Guest {
  const { LOADER } = env as { LOADER?: WorkerLoader };
  if (!LOADER)
    throw new DefinitionError(
      'The Worker has no LOADER binding. Add [[worker_loaders]] with binding = "LOADER" to wrangler.toml, and deploy.',
    );
  const worker = LOADER.get(`edgecog-${id}`, async () => ({
    compatibilityDate: "2026-10-01",
    mainModule: "extension.js",
    modules: { "extension.js": await codeOf() },
    env: {},
    globalOutbound: null,
    limits: { cpuMs: CPU_MS },
  }));
  return worker.getEntrypoint() as unknown as Guest;
}
