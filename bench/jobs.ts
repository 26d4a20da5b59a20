// node bench/jobs.ts: the time from `!ping` to its reply, with 10 and then 10,000 jobs pending in its scope.
import { once } from "node:events";
import { buildWorker } from "../src/dev/build/build.ts";
import { Stack } from "../src/dev/stack/stack.ts";

const PINGS = 500;

const build = await buildWorker("wrangler.toml", "test/bots/tasks.ts");
const stack = await new Stack({ build, discord: { rateLimits: false, record: false } }).start();
const { world } = stack.discord;
const post = (content) => world.messages.create(stack.home.channels.general, world.owner, { content });

async function schedule(count) {
  for (let left = count; left > 0; left -= 500) {
    post(`!later 30d text ${Math.min(left, 500)}`);
    await stack.idle();
  }
}

async function medianPing() {
  const times = [];
  for (let n = 0; n < PINGS; n++) {
    const [began, shown] = [performance.now(), once(world, "shown")];
    post("!ping");
    await shown;
    times.push(performance.now() - began);
  }
  return times.sort((a, b) => a - b)[PINGS / 2].toFixed(1);
}

try {
  await schedule(10);
  await medianPing();
  console.log(`10 jobs: ${await medianPing()} ms`);
  await schedule(9990);
  console.log(`10,000 jobs: ${await medianPing()} ms`);
} finally {
  await stack.stop();
}
