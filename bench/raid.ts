// node bench/raid.ts [--seconds 10] [--keep-garbage]: 5,000 members join within so many seconds, and a listener welcomes
// each in one channel, under Discord's rate limits. Meanwhile a moderator confirms a command again and again.
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { flatten, LocalDiscord } from "../src/dev/discord/index.ts";
import { RateLimits } from "../src/dev/discord/rate-limits.ts";
import { BridgeHere } from "../src/dev/stack/bridge-here.ts";
import { BridgeProcess } from "../src/dev/stack/bridge-process.ts";
import { launch } from "../src/dev/testing/launch.ts";
import { InspectedWorker, watchHeap } from "./support.ts";

const JOINS = 5000;
const { values: flags } = parseArgs({
  options: { seconds: { type: "string", default: "10" }, "keep-garbage": { type: "boolean" } },
});
const CONFIRMS = 6;

let stack;
const bot = await launch(
  { main: "test/bots/crowds.ts", config: "test/bots/wrangler.toml", rateLimits: true, shared: true },
  {
    machine: { Discord: LocalDiscord, Worker: InspectedWorker, BridgeHere, BridgeProcess },
    bridgeIn: "its own process",
    prepare: (_, made) => {
      stack = made;
    },
  },
);
const { world, interactions } = stack.discord;

function shown(test) {
  return new Promise((resolve) => {
    const look = (message) => test(message) && world.off("shown", look) && resolve(message);
    world.on("shown", look);
  });
}

/** Gives the milliseconds from a moderator's command to its question, and from the click to the bot's reply. */
async function confirm(channel) {
  const began = performance.now();
  const asking = shown(({ content }) => content === "Lock down?");
  bot.post("!lockdown", { channel });
  const question = await asking;
  const asked = performance.now();
  const locking = shown(({ content }) => content === "Locked");
  await interactions.use(
    bot.users.owner,
    question,
    flatten(question.components).find(({ label }) => label === "Yes"),
  );
  await locking;
  return [asked - began, performance.now() - asked].map(Math.round);
}

async function raid() {
  for (let joined = 0; joined < JOINS; await sleep(100))
    for (const last = Math.min(JOINS, joined + JOINS / (flags.seconds * 10)); joined < last; joined++)
      bot.guild.addMember(world.addUser(`raider${joined}`));
}

try {
  await bot.say("!on welcome");
  bot.latency(50);
  const heap = { peakMiB: 0 };
  const inspector = await stack.worker.miniflare.getInspectorURL();
  const onHeap = (mib) => {
    heap.restingMiB ??= mib;
    heap.peakMiB = Math.max(heap.peakMiB, mib);
  };
  watchHeap(`ws://${inspector.host}/core:user:bot`, onHeap, !flags["keep-garbage"]);
  await sleep(500);
  await bot.usage();

  const raiding = raid();
  const delays = [];
  for (let count = 0; count < CONFIRMS; count++) {
    await sleep(count === 0 ? 1000 : 2500);
    delays.push(await confirm(bot.channels["off-topic"]));
  }
  await raiding;

  // At Discord's limit the welcomes would take over an hour and a half, so the limit is lifted to count all their rows.
  RateLimits.prototype.judge = () => ({ headers: {} });
  bot.latency(0);
  await stack.idle();
  const { rowsRead, rowsWritten } = await bot.usage();
  const welcomes = bot.said().filter((text) => text.startsWith("Welcome"));
  if (welcomes.length !== JOINS || new Set(welcomes).size !== JOINS)
    throw new Error(
      `${JOINS} members joined, and ${new Set(welcomes).size} were welcomed in ${welcomes.length} messages.`,
    );
  if (heap.peakMiB === 0) throw new Error("The inspector gave no heap size.");
  console.log(
    JSON.stringify({
      heap,
      rowsForEachEvent: { read: rowsRead / JOINS, written: rowsWritten / JOINS },
      msToQuestion: delays.map(([ms]) => ms),
      msFromClickToReply: delays.map(([, ms]) => ms),
    }),
  );
} finally {
  await bot.stop();
}
