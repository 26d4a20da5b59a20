import { watch } from "node:fs";
import { dirname } from "node:path";
import { digestOf } from "../build/build.ts";
import { buildQuickly } from "../build/rebuild.ts";
import { readSettings } from "../build/settings.ts";
import type { LocalWorker } from "../stack/local-worker.ts";

/** An editor's save is several writes. */
const SETTLE_MS = 40;

export interface HotReloadEvents {
  /** The Worker is down from this until `swapped` or `failed`. The swap waits for the result. */
  swapping(): unknown;
  swapped(ms: number): void;
  /** The saved code is what is running already, as when a mistake has been undone. */
  unchanged?(): void;
  /** The last good code is running. */
  failed(error: Error): void;
}

/** Deploys the Worker again whenever a file in its main module's folder is saved. Gives a function that ends that. */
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
