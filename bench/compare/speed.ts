import { setTimeout as sleep } from "node:timers/promises";
import { median } from "../support.ts";
import { Arena } from "./arena.ts";

/** Between commands that come one at a time, so that each finds the bot at rest. */
const PAUSE_MS = 10;

/** For each workload and each bot, a figure from each round, and the local Discord's load. The first rounds are warm-up, and are left out. */
export async function measureSpeed(build, hostedBuild, { rounds, warmUp, miniflare }) {
  const arena = await Arena.open({ build, guilds: 50, members: 100, miniflare });
  const perSecond = async (messages, commandEvery) => (messages * 1000) / (await arena.burst(messages, commandEvery));
  const workloads = {
    mixed: () => perSecond(100_000, 50),
    command: () => perSecond(3000, 1),
    async latency() {
      const times = [];
      for (let n = 0; n < 100; n++) times.push(await sleep(PAUSE_MS).then(() => arena.burst(1, 1)));
      return median(times);
    },
  };
  try {
    const players = [
      await arena.enter("edgecog"),
      await arena.enter("discord-js"),
      await arena.enter("hosted", hostedBuild),
    ];
    const results = {};
    for (let round = -warmUp; round < rounds; round++) {
      console.error(round < 0 ? "Warming up…" : `Round ${round + 1} of ${rounds}…`);
      for (const [workload, measure] of Object.entries(workloads)) {
        results[workload] ??= Object.fromEntries(players.map(({ name }) => [name, []]));
        for (const player of round % 2 ? players.toReversed() : players) {
          await arena.turnTo(player);
          const figure = await measure();
          if (round >= 0) results[workload][player.name].push({ figure, load: arena.load });
        }
      }
    }
    return results;
  } finally {
    await arena.close();
  }
}
