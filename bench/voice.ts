// Two speakers who never pause, for ten minutes of real time: node bench/voice.ts [format] [quality] [minutes]
// Or the players of playing.ts: node bench/voice.ts play
import { once } from "node:events";
import { buildWorker } from "../src/dev/build/build.ts";
import { Stack } from "../src/dev/stack/stack.ts";
import { cpuSeconds, median, residentMiB, workerdPid } from "./support.ts";

const [format = "ogg", quality = "full", minutes = 10] = process.argv.slice(2);
if (format === "play") await import("./playing.ts").then(() => process.exit());

const stack = new Stack({
  build: await buildWorker("wrangler.toml", "bench/bots/voice.ts"),
  discord: { rateLimits: false, record: false },
  env: { EDGECOG_COUNT_ROWS: "1" },
});
const { home, discord, worker } = stack;
const speakers = [home.users.owner, home.users.ada];
const say = async (content) => {
  const answer = once(discord.world, "shown");
  discord.world.messages.create(home.channels.general, home.users.owner, { content });
  return (await answer)[0].content;
};
async function pings(count) {
  const times = [];
  for (let n = 0; n < count; n++) {
    const began = performance.now();
    await say("!ping");
    times.push(performance.now() - began);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  times.sort((a, b) => a - b);
  return `median ${median(times).toFixed(1)} ms, 99th percentile ${times[Math.floor(count * 0.99)].toFixed(1)} ms`;
}

// A minute of a gliding tone in noise, which is as hard to compress as speech.
const minute = Int16Array.from(
  { length: 60 * 96_000 },
  (_, n) => 8000 * Math.sin(n / 40 + 90 * Math.sin(n / 9000)) + 2000 * Math.random(),
);
const speak = () => Promise.all(speakers.map(({ id }) => discord.voice.speak(id, minute)));

try {
  const lounge = home.guild.addChannel("lounge", { type: 2 });
  for (const { id } of speakers) discord.voice.move(home.guild, id, lounge);
  await stack.start();
  console.log(`!ping before: ${await pings(300)}`);
  const id = await say(`!start ${format} ${quality}`);
  const { pid } = stack.bridge;
  await worker.usage();
  const cpu = cpuSeconds(pid);
  for (let n = 1; n <= minutes; n++) {
    await speak();
    console.log(
      `minute ${n}: the bridge has ${residentMiB(pid)} MiB resident, and workerd ${residentMiB(workerdPid())} MiB`,
    );
  }
  const usage = await worker.usage();
  const hourly = (amount) => Math.round((amount * 60) / minutes);
  const counts = Object.entries(usage).map(([key, count]) => `${key} ${hourly(count)}`);
  console.log(
    `an hour: ${counts.join(", ")}; the bridge uses ${((cpuSeconds(pid) - cpu) / minutes / 0.6).toFixed(1)}% of a core`,
  );
  console.log(`!ping meanwhile: ${(await Promise.all([pings(300), speak()]))[0]}`);

  await say("!stop");
  let [bytes, most] = [0, 0];
  for await (const piece of (await fetch(`${worker.url}/bench/${id}/${speakers[0].id}`)).body) {
    if (Math.floor((bytes + piece.length) / 2 ** 21) > Math.floor(bytes / 2 ** 21))
      most = Math.max(most, residentMiB(workerdPid()));
    bytes += piece.length;
  }
  console.log(`one speaker is ${(bytes / 1e6).toFixed(1)} MB, and workerd had at most ${most} MiB while it was read`);
} finally {
  await stack.stop();
}
