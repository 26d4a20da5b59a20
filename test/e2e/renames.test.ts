// A deploy renames an extension, or a field of a store.
import { describe, expect, test } from "vitest";
import { HOUR, SIMULATED, startBot } from "../support/bot.ts";

async function start(options) {
  const bot = await startBot("renamed", options);
  for (const text of ["!on", "!watch", "a note", "daily"]) await bot.say(text);
  return Object.assign(bot, { deploy: (env) => bot.during(() => bot.restart({ NAME: "notebook", ...env })) });
}

describe("a renamed extension", () => {
  test("keeps its table, switches, watches, cooldowns and sleeping runs with `formerly`", async () => {
    const bot = await start();
    await bot.deploy({ FORMERLY: "jottings notes" });
    await bot.cron();
    expect([await bot.say("echo"), await bot.say("quiet"), await bot.say("daily")]).toEqual([["Heard"], [], []]);
    expect([await bot.say("!rows"), await bot.skip(HOUR)]).toEqual([["1"], ["1 note(s)"]]);
    expect(bot.output.filter((line) => line === "Loaded")).toHaveLength(1);
  });

  test(
    "is told of `formerly` by its migration and by its sleeper, and goes on once it has that",
    SIMULATED,
    async () => {
      const bot = await start({ failOnError: false });
      await bot.deploy();
      await bot.sql(`UPDATE edgecog_meta SET value = '["notebook"]' WHERE key = 'enabled'`);
      await bot.deploy();
      await bot.say("!rows");
      await bot.skip(HOUR);
      expect(bot.errors("handler-failed")[0].error.message).toContain('add formerly: ["notes"]');
      expect(bot.errors("run-stalled")[0].error.message).toContain("`formerly`");
      await bot.deploy({ FORMERLY: "notes" });
      expect(await bot.skip(HOUR)).toEqual(["1 note(s)"]);
    },
  );

  test.for([[{ FORMERLY: "notes" }], [{}]])(
    "does not hear the hosted bridge's last event again (%j)",
    SIMULATED,
    async ([env]) => {
      const bot = await start({ isHosted: true });
      await bot.sql(`UPDATE edgecog_meta SET value = '["notes","notebook"]' WHERE key = 'enabled'`);
      await bot.skip("1d");
      const before = bot.said().length;
      await bot.say("daily");
      await bot.deploy(env);
      await bot.cron();
      expect(bot.said().slice(before)).toEqual(["Daily"]);
    },
  );

  test("is turned on again by a run that had turned it off under its former name", SIMULATED, async () => {
    const bot = await start();
    await bot.say("!pause");
    await bot.deploy({ FORMERLY: "notes" });
    await bot.skip("3h");
    expect(await bot.say("!rows")).toEqual(["1"]);
  });

  test("cannot take the name of another", async () => {
    const env = { NAME: "notebook", FORMERLY: "main" };
    await expect(startBot("renamed", { env })).rejects.toThrow('was formerly "main", but "main" has that name too');
  });
});

test("entries and ranks go by the upgraded values", async () => {
  const bot = await start();
  await bot.say("!set");
  await bot.deploy({ FORMERLY: "notes" });
  await bot.say("!set", { as: bot.users.ada });
  expect(await bot.say("!top")).toEqual([JSON.stringify([[900, 5], [5], [5], 1])]);
  expect(await bot.say("!top", { as: bot.users.ada })).toEqual([JSON.stringify([[900, 5], [5], [], 2])]);
});
