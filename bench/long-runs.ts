// node bench/long-runs.ts: what each step costs in runs of 1,000 and 10,000 steps, on the Free plan's 50 subrequests.
import { once } from "node:events";
import { LocalDiscord } from "../src/dev/discord/index.ts";
import { BridgeHere } from "../src/dev/stack/bridge-here.ts";
import { BridgeProcess } from "../src/dev/stack/bridge-process.ts";
import { launch } from "../src/dev/testing/launch.ts";
import { InspectedWorker, watchHeap } from "./support.ts";

const STEPS_IN_TURN = 3;

async function measure(name, steps, play) {
  let stack;
  const bot = await launch(
    { main: "test/bots/long-work.ts", config: "test/bots/wrangler.toml", plan: "free", shared: true },
    {
      machine: { Discord: LocalDiscord, Worker: InspectedWorker, BridgeHere, BridgeProcess },
      prepare: (_, made) => {
        stack = made;
      },
    },
  );
  try {
    const { world } = stack.discord;
    bot.guild.editMember(world.bot.id, { roles: [bot.guild.addRole("Top", ["Administrator"], { position: 99 }).id] });
    bot.guild.addRole("Tea");
    const run = await play(bot, world);
    let peakMiB = 0;
    const { host } = await stack.worker.miniflare.getInspectorURL();
    watchHeap(
      `ws://${host}/core:user:bot`,
      (mib) => {
        peakMiB = Math.max(peakMiB, mib);
      },
      true,
    );
    await bot.usage();
    const began = performance.now();
    await run();
    const ms = performance.now() - began;
    const { rowsRead, rowsWritten } = await bot.usage();
    const each = (total) => Number((total / steps).toFixed(2));
    const figures = { ms: each(ms), rowsRead: each(rowsRead), rowsWritten: each(rowsWritten), peakMiB };
    console.log(name, steps, JSON.stringify({ ...figures, ...(run.replay && { replayMs: await run.replay() }) }));
  } finally {
    await bot.stop();
  }
}

const givesRoles = (command, members) => async (bot) => {
  while (bot.guild.members.size < members) bot.guild.addMember(bot.addUser(`member${bot.guild.members.size}`));
  await bot.idle();
  return () => bot.say(`!${command} Tea`);
};

const counts = (turns) => async (bot, world) => {
  await bot.say("!game");
  async function turn(number) {
    const { id } = bot.post(String(number));
    while (!bot.calls.at(-1).path.includes(`${id}/reactions/✅`)) await once(world, "dispatch");
  }
  async function run() {
    for (let number = 1; number <= turns; number++) await turn(number);
  }
  /** The first turn after a restart replays the whole game. */
  run.replay = async () => {
    await bot.during(() => bot.restart());
    const began = performance.now();
    await turn(turns + 1);
    return Math.round(performance.now() - began);
  };
  return run;
};

for (const steps of [1000, 10_000]) {
  await measure("A plain loop of roles", steps, givesRoles("plain", steps));
  await measure("A counting game", steps, counts(Math.round(steps / STEPS_IN_TURN)));
  await measure("ctx.each, with two steps in an item", steps, givesRoles("everyone", steps / 2));
}
