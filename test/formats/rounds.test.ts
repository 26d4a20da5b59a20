import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { restore, scopeOf } from "./sql.ts";

test.for(globSync("test/formats/rounds-*.json"))(
  "the ctx.each that sleeps in %s takes only its last items",
  async (path) => {
    const { savedAt, scopes, asleep } = JSON.parse(readFileSync(path, "utf8"));
    const bot = await startBot(undefined, { main: "test/formats/rounds-bot.ts" });
    const { worker, world } = bot;
    for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
    worker.skipped = world.skipped = savedAt - Date.now();
    await bot.during(() => bot.restart());

    expect(await bot.skip("2h")).toEqual([
      asleep.replace("Asleep", "Awake"),
      "308 done, Error: Item 1,Error: Item 301",
      "Rung",
    ]);
    expect([await bot.sql("SELECT value FROM edgecog_values WHERE store = 'guild:taken'"), bot.logs.worker]).toEqual([
      [{ value: "310" }],
      [],
    ]);
  },
);
