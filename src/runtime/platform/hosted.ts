// Where `edgecog/hosted-bridge` joins a bot. A bot that does not import that subpath has none of the hosted bridge's
// code.
import type { HostedReport } from "../../protocol/index.ts";

/** For each bot's inventory, the function that starts its hosted bridge and reports that bridge's state. */
export const hostedBridges = new WeakMap<object, (env: object, version?: string) => Promise<HostedReport>>();

export function isHosted(inventory: object, env: object): boolean {
  return hostedBridges.has(inventory) && "BRIDGE" in env;
}

/**
 * Wakes the bot's hosted bridge and returns its state, or `undefined` if the bot has none. It does not reject. A shard
 * that runs another version than `version` restarts, and counts as connected only once it runs that version.
 */
export async function wakeBridge(inventory: object, env: object, version?: string): Promise<HostedReport | undefined> {
  return isHosted(inventory, env) ? hostedBridges.get(inventory)?.(env, version) : undefined;
}
