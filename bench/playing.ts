// The bridge's CPU and memory with 1 and 20 players, each for half a minute. `node bench/voice.ts play` runs it.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { buildWorker } from "../src/dev/build/build.ts";
import { Stack } from "../src/dev/stack/stack.ts";
import { cpuSeconds, residentMiB } from "./support.ts";

const SECONDS = 30;
const noise = (...format) =>
  execFileSync("ffmpeg", ["-v", "error", "-f", "lavfi", "-i", "anoisesrc=d=180", "-ac", "2", ...format, "-"], {
    maxBuffer: 2 ** 26,
  });
const files = { opus: noise("-c:a", "libopus", "-f", "ogg"), mp3: noise("-f", "mp3") };
const server = createServer(({ url }, response) => response.end(files[url.slice(1)]));
await once(server.listen(0, "127.0.0.1"), "listening");
const build = await buildWorker("wrangler.toml", "bench/bots/voice.ts");
const sum = (numbers) => numbers.reduce((all, one) => all + one, 0);

async function measure(format, count) {
  const stack = new Stack({
    build,
    discord: { rateLimits: false, record: false },
    bridge: { BRIDGE_PRIVATE_AUDIO: "1" },
    env: { EDGECOG_COUNT_ROWS: "1" },
  });
  const { world, voice } = stack.discord;
  const guilds = Array.from({ length: count }, (_, n) => world.addGuild(`Guild ${n}`));
  const lounges = guilds.map((guild) => guild.addChannel("lounge", { type: 2 }));
  for (const [n, guild] of guilds.entries()) voice.move(guild, world.owner.id, lounges[n]);
  try {
    await stack.start();
    const content = `!play http://127.0.0.1:${server.address().port}/${format}`;
    for (const lounge of lounges) world.messages.create(lounge, world.owner, { content });
    await stack.idle();
    await sleep(5000);
    const { pid } = stack.bridge;
    const children = execFileSync("ps", ["-e", "-o", "pid=,ppid="], { encoding: "utf8" })
      .split("\n")
      .map((line) => line.trim().split(/\s+/).map(Number))
      .flatMap(([child, parent]) => (parent === pid ? child : []));
    const read = () => ({
      bridge: cpuSeconds(pid),
      ffmpeg: sum(children.map(cpuSeconds)),
      frames: sum(guilds.map(({ id }) => voice.playedIn(id).length)),
    });
    await stack.worker.usage();
    const before = read();
    await sleep(SECONDS * 1000);
    const after = read();
    const percent = (part) => `${(((after[part] - before[part]) / SECONDS) * 100).toFixed(1)}% of a core`;
    const { workerRequests, rowsWritten } = await stack.worker.usage();
    console.log(
      `${count} × ${format}: the bridge has ${residentMiB(pid)} MiB and ${percent("bridge")},`,
      `ffmpeg ${sum(children.map(residentMiB))} MiB and ${percent("ffmpeg")};`,
      `${(((after.frames - before.frames) / (count * SECONDS * 50)) * 100).toFixed(1)}% of the frames arrive,`,
      `for ${workerRequests} requests and ${rowsWritten} rows`,
    );
  } finally {
    await stack.stop();
  }
}

for (const format of Object.keys(files)) for (const count of [1, 20]) await measure(format, count);
server.close().closeAllConnections();
