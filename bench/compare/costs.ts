import { Arena } from "./arena.ts";

const CHATTER = 5000;
const COMMANDS = 4000;
/** A scope deletes old marks only once it has so many, and those deletes are billed too. */
const WARM_UP = 3000;

/** By name: how often to do a thing, and the thing. */
const BASICS = {
  chatter: [CHATTER, (arena) => arena.chat()],
  command: [COMMANDS, (arena) => arena.burst(1, 1)],
  tick: [60, (arena) => arena.stack.worker.cron()],
};

/** What Cloudflare would bill for each of some things, in a guild that is long in use. */
export async function measureCosts(build, things = BASICS) {
  const arena = await Arena.open({ build, guilds: 1, members: 100, env: { EDGECOG_COUNT_ROWS: "1" } });
  const { stack } = arena;
  const each = async (times, act) => {
    await stack.worker.usage();
    for (let n = 0; n < times; n++) await act(arena);
    await arena.player.rest();
    return Object.fromEntries(Object.entries(await stack.worker.usage()).map(([key, count]) => [key, count / times]));
  };
  try {
    await arena.enter("edgecog");
    await arena.burst(WARM_UP, 1);
    await stack.worker.cron();
    await stack.idle();
    const costs = {};
    for (const [name, [times, act]] of Object.entries(things)) {
      costs[name] = await each(times, act);
      const counts = Object.entries(costs[name]).map(([key, count]) => `${key} ${Number(count.toPrecision(3))}`);
      console.log(`for each ${name}: ${counts.join(", ")}`);
    }
    return costs;
  } finally {
    await arena.close();
  }
}
