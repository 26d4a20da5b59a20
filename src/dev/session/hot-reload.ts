import { watch } from "node:fs";
import { dirname } from "node:path";
import { digestOf } from "../build/build.ts";
import { buildQuickly } from "../build/rebuild.ts";
import { readSettings } from "../build/settings.ts";
import type { LocalWorker } from "../stack/local-worker.ts";

/** How long to wait for further writes before a rebuild, because an editor's save can consist of several writes. */
const SETTLE_MS = 40;

export interface HotReloadEvents {
  /**
   * Called before the Worker is restarted with the saved code (a swap). The swap waits for the returned promise. The
   * Worker is down from then until `swapped` or `failed`.
   */
  swapping(): unknown;
  swapped(ms: number): void;
  /** Called if the saved code is already running, as when a mistake has been undone. */
  unchanged?(): void;
  /**
   * Called if the saved code does not build or start, or if the file watcher fails. The last good code is then running.
   */
  failed(error: Error): void;
}

/**
 * Rebuilds the Worker whenever a file in or below its main module's folder is saved, and restarts it if the code has
 * changed. Dot files and node_modules are ignored. Returns a function that stops watching.
 */
export function hotReload(worker: LocalWorker, on: HotReloadEvents): () => Promise<void> {
  const { config, environment } = worker.build;
  let timer: NodeJS.Timeout | undefined;
  let queue = Promise.resolve();
  let isQueued = false;

  const swap = async (): Promise<void> => {
    isQueued = false;
    const [began, good] = [performance.now(), worker.build];
    const build = await buildQuickly(config, undefined, environment);
    if (digestOf(build) === digestOf(good)) return on.unchanged?.();
    await on.swapping();
    try {
      worker.build = build;
      await worker.restart();
    } catch (error) {
      worker.build = good;
      await worker.restart();
      throw error;
    }
    on.swapped(performance.now() - began);
  };
  const enqueue = (): void => {
    if (!isQueued) queue = queue.then(swap).catch(on.failed);
    isQueued = true;
  };
  const { main = config } = readSettings(config, environment);
  const watcher = watch(dirname(main), { recursive: true }, (_, file) => {
    if (/(^|[\\/])(\.|node_modules)/.test(file ?? "")) return;
    clearTimeout(timer);
    timer = setTimeout(enqueue, SETTLE_MS);
  }).on("error", on.failed);

  return () => {
    watcher.close();
    clearTimeout(timer);
    return queue;
  };
}
