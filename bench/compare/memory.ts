import { setTimeout as sleep } from "node:timers/promises";
import { residentMiB } from "../support.ts";
import { Arena } from "./arena.ts";

/**
 * Each bot's resident MiB, five seconds after it has taken in the guilds and answered a command. With `listMembers`,
 * each guild arrives with all of its members, as it does on Discord for a bot with the presence intent. For the
 * hosted bridge it is the most that its heap has held.
 */
export async function measureMemory(build, guilds, { listMembers, names, hostedBuild }) {
  const arena = await Arena.open({ build, guilds, members: 100 });
  try {
    for (const guild of listMembers ? arena.stack.discord.world.guilds.values() : []) {
      const snapshot = guild.snapshot.bind(guild);
      guild.snapshot = () => snapshot(true);
    }
    const result = {};
    for (const name of names) {
      const heaps = [];
      const player = await arena.enter(name, hostedBuild, (heap) => heaps.push(heap));
      await arena.burst(1, 1);
      await sleep(5000);
      result[name] = player.pid ? residentMiB(player.pid) : Math.max(...heaps);
      await player.stop();
    }
    return result;
  } finally {
    await arena.close();
  }
}
