// The bridge's memory while its journal grows, with the Worker down.
import { setTimeout as sleep } from "node:timers/promises";
import { buildWorker } from "../src/dev/build/build.ts";
import { Stack } from "../src/dev/stack/stack.ts";
import { residentMiB } from "./support.ts";

const stack = new Stack({ build: await buildWorker("wrangler.toml"), discord: { rateLimits: false, record: false } });
try {
  await stack.start();
  await stack.worker.kill();
  for (let sent = 1000; sent <= 300_000; sent += 1000) {
    for (let n = 0; n < 1000; n++) {
      stack.discord.world.messages.create(stack.home.channels.general, stack.home.users.ada, { content: "!ping" });
    }
    while ((await stack.bridge.health()).journal.events < sent) await sleep(5);
    if (sent % 50_000 > 0) continue;
    const { bytes } = (await stack.bridge.health()).journal;
    console.log(
      `${sent} events, ${Math.round(bytes / 2 ** 20)} MiB journaled, ${residentMiB(stack.bridge.pid)} MiB resident`,
    );
  }
} finally {
  await stack.stop();
}
