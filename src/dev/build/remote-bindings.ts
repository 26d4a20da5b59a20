import type { RemoteProxySession } from "wrangler";
import type { Build } from "./build.ts";
import { readSettings } from "./settings.ts";
import { withWrangler } from "./toolchain.ts";

/**
 * Has wrangler connect the bindings that have `remote = true` to Cloudflare, with wrangler's own login, and returns
 * that session. Returns `undefined` if there is no such binding. Left to itself, wrangler would connect an AI binding
 * even then, but `edgecog dev` asks for no account unless it is told to.
 */
export async function connectRemoteBindings({ config, environment }: Build): Promise<RemoteProxySession | undefined> {
  return withWrangler(async (wrangler) => {
    const settings = readSettings(config, environment);
    const bindings = Object.values(wrangler.unstable_convertConfigBindingsToStartWorkerBindings(settings) ?? {});
    if (!bindings.some((binding) => "remote" in binding && binding.remote === true)) return undefined;
    return (await wrangler.maybeStartOrUpdateRemoteProxySession({ path: config, environment }))?.session;
  });
}
