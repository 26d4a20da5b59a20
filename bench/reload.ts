// node bench/reload.ts: the time from saving a file of worker/ until its new code runs.
import { rmSync, writeFileSync } from "node:fs";
import { buildWorker } from "../src/dev/build/build.ts";
import { hotReload } from "../src/dev/session/hot-reload.ts";
import { Stack } from "../src/dev/stack/stack.ts";

const FILE = "worker/extensions/bench-reload.ts";

const stack = await new Stack({ build: await buildWorker("wrangler.toml") }).start();
let outcome = Promise.withResolvers();
const stop = hotReload(stack.worker, {
  swapping() {},
  swapped: () => outcome.resolve(),
  failed: (error) => outcome.reject(error),
});
const times = [];
try {
  for (let n = 0; n < 7; n++) {
    outcome = Promise.withResolvers();
    const began = performance.now();
    writeFileSync(FILE, `import { extension } from "edgecog"; export default extension({ name: "bench${n}" });`);
    await outcome.promise;
    times.push(Math.round(performance.now() - began));
    // As a person would, it pauses between saves.
    await new Promise((resolve) => setTimeout(resolve, 3000));
  }
  console.log(`median ${times.toSorted((a, b) => a - b)[3]} ms, of ${times.join(", ")}`);
} finally {
  await stop();
  await stack.stop();
  rmSync(FILE);
  await buildWorker("wrangler.toml");
}
