import { DefinitionError } from "../errors/index.ts";
import type { Bindings } from "../runtime/scope/calls.ts";
import type { Guest } from "./wire.ts";

/** For one pass of a run. Only Cloudflare enforces it. */
const CPU_MS = 1000;

/** The isolate of one version, which all guilds share. It has no binding and no network. */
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
