// node bench/pushed.ts: the latency of a pushed command beside the same one deployed, in one bot and in turns.
import { setTimeout as sleep } from "node:timers/promises";
import { BotLink } from "../src/cli/operate/link.ts";
import { pushCode } from "../src/cli/operate/versions.ts";
import { buildWorker } from "../src/dev/build/build.ts";
import { buildExtension } from "../src/dev/build/extension.ts";
import { Arena } from "./compare/arena.ts";
import { median } from "./support.ts";

const [WARM_UP, COMMANDS] = [200, 500];

const build = await buildWorker("test/bots/wrangler.toml", "bench/bots/uploads.ts");
const arena = await Arena.open({ build, guilds: 1, members: 10, miniflare: false });
try {
  await arena.enter("edgecog");
  const code = await buildExtension("bench/bots/pushed-ping.ts");
  const began = performance.now();
  await pushCode(new BotLink(arena.workerUrl, arena.stack.discord.token), code);
  console.log(`The push of ${Math.round(code.length / 1024)} KiB took ${Math.round(performance.now() - began)} ms.`);
  const times = { "!ping": [], "!pong": [] };
  for (let n = 0; n < WARM_UP + COMMANDS; n++)
    for (const [command, all] of Object.entries(times))
      all.push(await sleep(10).then(() => arena.burst(1, 1, command)));
  const [deployed, pushed] = Object.values(times).map((all) => median(all.slice(WARM_UP)));
  console.log(
    `deployed ${deployed.toFixed(2)} ms, pushed ${pushed.toFixed(2)} ms; ratio ${(pushed / deployed).toFixed(2)}`,
  );
} finally {
  await arena.close();
}
