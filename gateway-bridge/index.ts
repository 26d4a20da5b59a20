/**
 * The Node bridge, for a program of your own.
 *
 * @module edgecog/bridge
 */

import { readEnvironment } from "./node/env-files.ts";
import { jsonLog } from "./node/log.ts";
import { NodeBridge } from "./node/node-bridge.ts";
import { readSettings } from "./settings.ts";

/** What `runBridge` takes. */
export interface BridgeOptions {
  /** By the names in docs/bridge.md. By default, those of the environment, `.env` and `.dev.vars`. */
  settings?: Readonly<Record<string, string | undefined>>;
  /** Stops the bridge, and leaves its gateway session resumable. */
  signal?: AbortSignal;
}

/**
 * Runs the bridge, which holds the connection to Discord's gateway, in this Node process. It resolves once `signal` has
 * stopped the bridge. If the bridge cannot go on, it rejects with an error that says how to fix the problem.
 *
 * ```ts
 * const stop = new AbortController();
 * process.on("SIGTERM", () => stop.abort());
 * await runBridge({ signal: stop.signal });
 * ```
 */
export async function runBridge({ settings = readEnvironment(), signal }: BridgeOptions = {}): Promise<void> {
  if (signal?.aborted) return;
  const read = readSettings(settings);
  const bridge = new NodeBridge(read, jsonLog([read.token, read.secret]));
  const stop = (): void => bridge.stop();
  signal?.addEventListener("abort", stop);
  await bridge.run().finally(() => signal?.removeEventListener("abort", stop));
}
