// Runs many seeds, each whole in one thread, on as many threads as the machine has cores.
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parentPort, Worker, workerData } from "node:worker_threads";

/** Calls `onResult` with the result of each seed, as it ends. Returns them all, in the order of `seeds`. */
export async function runSeeds(seeds, options, onResult) {
  const results = [];
  const queue = seeds.entries();
  const work = async () => {
    const thread = new Worker(import.meta.filename, {
      workerData: { options },
      execArgv: ["--disable-warning=ExperimentalWarning"],
      // Nearly all that a seed allocates is garbage at once, and a larger nursery halves the time spent collecting it.
      resourceLimits: { maxYoungGenerationSizeMb: 192 },
    });
    try {
      for (const [index, seed] of queue) {
        thread.postMessage(seed);
        [results[index]] = await once(thread, "message").catch((cause) => {
          throw new Error(`The simulator itself failed on seed ${seed}.`, { cause });
        });
        onResult(results[index]);
      }
    } finally {
      await thread.terminate();
    }
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), seeds.length) }, work));
  return results;
}

if (workerData?.options) {
  const { simulate } = await import("./simulation.ts");
  parentPort.on("message", async (seed) => parentPort.postMessage(await simulate(seed, workerData.options)));
}
