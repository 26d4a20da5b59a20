import { describe, expect, test } from "vitest";
import { SIMULATED, startBot } from "../support/bot.ts";
import { RESHARDINGS } from "../support/resharding.ts";

describe("a change in the number of shards loses and doubles nothing", () => {
  // test/system/resharding.test.ts has every case.
  for (const name of ["hosted, by hand from 1 to 2", "Node, by hand from 1 to 2"])
    test(name, SIMULATED, RESHARDINGS[name]);
});

const logged = (bot, event) => bot.logs.bridge.filter((line) => line.event === event);
const sessionsOf = (bot) => [...bot.discord.gateway.sessions.values()];

describe.for([false, true])("close code 4011 (hosted: %s)", (isHosted) => {
  test("leaves a gap in the log if the old session cannot be resumed, and more shards", SIMULATED, async () => {
    const bot = await startBot("basics", { isHosted, discord: { shards: 2 } });
    const { gateway } = bot.discord;
    const info = gateway.info();
    gateway.info = () => structuredClone({ ...info, shards: 3 });
    const { id, socket } = sessionsOf(bot).find(({ shard }) => shard[0] === 1);
    gateway.sessions.delete(id);
    socket.close(4011);
    await expect.poll(() => sessionsOf(bot).map(({ shard }) => shard[1])).toEqual([3, 3, 3]);
    await bot.idle();
    expect([await bot.say("!ping"), logged(bot, "gap").length]).toEqual([["Pong"], 1]);
  });

  test("names the fix if SHARD_COUNT is set", SIMULATED, async () => {
    const settings = { SHARD_COUNT: "2" };
    const bot = await startBot("basics", isHosted ? { isHosted, env: settings } : { bridge: settings });
    sessionsOf(bot)
      .find(({ shard }) => shard[0] === 1)
      .socket.close(4011);
    await expect.poll(() => logged(bot, "fatal")).toMatchObject([{ message: expect.stringContaining("SHARD_COUNT") }]);
  });
});

test("a shard that comes back does not take the guilds joined meanwhile for new ones", SIMULATED, async () => {
  const bot = await startBot("basics", { bridge: { SHARD_COUNT: "2" }, env: { LISTENERS: "members" } });
  const reshard = async (count) => {
    await bot.stack.bridge.stop();
    bot.stack.bridge = bot.stack.spawnBridge({ SHARD_COUNT: String(count) });
    await expect.poll(() => sessionsOf(bot).map(({ shard }) => shard[1])).toEqual(Array(count).fill(count));
    await bot.idle();
  };
  await reshard(1);
  const channels = [];
  for (const name of ["A", "B", "C", "D"]) {
    // One more id for each guild spreads the guilds over both shards.
    for (const _ of channels) bot.world.nextId();
    await bot.during(() => bot.world.addGuild(name, (guild) => channels.push(guild.addChannel("c"))));
  }
  await reshard(2);
  expect(channels.flatMap((channel) => bot.said(channel))).toEqual(["Joined A", "Joined B", "Joined C", "Joined D"]);
});
