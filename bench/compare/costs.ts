import { Arena } from "./arena.ts";

const CHATTER = 5000;
const COMMANDS = 4000;
/** A scope deletes old marks only once it has so many, and those deletes are billed too. */
const WARM_UP = 3000;

/** What Cloudflare would bill for chatter, for a command and for a cron tick, in a guild that is long in use. */
export async function measureCosts(build) {
  const arena = await Arena.open({ build, guilds: 1, members: 100, env: { EDGECOG_COUNT_ROWS: "1" } });
  const { stack } = arena;
  const each = async (times, act) => {
    const before = await stack.worker.tool("counts");
    for (let n = 0; n < times; n++) await act();
    await arena.player.rest();
    const after = await stack.worker.tool("counts");
    return Object.fromEntries(Object.keys(after).map((key) => [key, (after[key] - before[key]) / times]));
  };
  try {
    await arena.enter("edgecog");
    await arena.burst(WARM_UP, 1);
    await stack.worker.cron();
    await stack.idle();
    return {
      chatter: await each(CHATTER, () => arena.chat()),
      command: await each(COMMANDS, () => arena.burst(1, 1)),
      tick: await each(60, () => stack.worker.cron()),
    };
  } finally {
    await arena.close();
  }
}
