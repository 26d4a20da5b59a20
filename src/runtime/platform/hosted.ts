// Where `edgecog/hosted-bridge` joins a bot. A bot that does not import it has none of its code.
import type { HostedReport } from "../../protocol/index.ts";

/** By a bot's inventory: what starts its hosted bridge, and says how that is. */
export const hostedBridges = new WeakMap<object, (env: object, version?: string) => Promise<HostedReport>>();

export function isHosted(inventory: object, env: object): boolean {
  return hostedBridges.has(inventory) && "BRIDGE" in env;
}

/**
 * `undefined` for a bot without one. It does not reject. A shard that runs another `version` than the one given starts again,
 * and counts as connected only once it runs that one.
 */
export async function wakeBridge(inventory: object, env: object, version?: string): Promise<HostedReport | undefined> {
  return isHosted(inventory, env) ? hostedBridges.get(inventory)?.(env, version) : undefined;
}
