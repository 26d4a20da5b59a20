/**
 * Runs the Node bridge inside a program of your own.
 *
 * @module edgecog/bridge
 */

import { readEnvironment } from "./node/env-files.ts";
import { jsonLog } from "./node/log.ts";
import { NodeBridge } from "./node/node-bridge.ts";
import { readSettings } from "./settings.ts";

/** The options of `runBridge`. */
export interface BridgeOptions {
  /**
   * The bridge's settings, such as `DISCORD_TOKEN`, `BRIDGE_SECRET` and `WORKER_URL`. docs/bridge.md lists them all. By
   * default they are read from the environment variables, then from `.env`, and then from `.dev.vars`.
   */
  settings?: Readonly<Record<string, string | undefined>>;
  /** Abort this signal to stop the bridge. Its gateway session stays resumable. */
  signal?: AbortSignal;
}

/**
 * Runs the bridge in this Node process. The bridge holds the connection to Discord's gateway, and forwards events to
 * the Worker.
 *
 * The promise resolves once `signal` has stopped the bridge. If the bridge cannot go on, the promise rejects with an
 * error that says how to fix the problem.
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
