// node bench/worlds.ts: what a test pays for a fresh world of the example bot, from `startBot` through `stop`.
import { startBot } from "../src/dev/testing/index.ts";

const times = [];
for (let world = 0; world <= 50; world++) {
  const began = performance.now();
  await (await startBot({ shared: true })).stop();
  times.push(Math.round(performance.now() - began));
}
const [first, ...others] = times;
others.sort((a, b) => a - b);
console.log(`first ${first} ms; then a median of ${others[25]} ms, and at most ${others.at(-1)} ms`);
process.exit(0);
