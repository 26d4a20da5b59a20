import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { restore, scopeOf } from "./sql.ts";

test.for(globSync("test/formats/runs-*.json"))(
  "each run that sleeps in %s wakes, and repeats nothing",
  async (path) => {
    const { savedAt, scopes, totals, said } = JSON.parse(readFileSync(path, "utf8"));
    const bot = await startBot(undefined, { main: "test/formats/runs-bot.ts" });
    const { worker, world } = bot;
    for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
    worker.skipped = world.skipped = savedAt - Date.now();
    await bot.during(() => bot.restart());
    bot.calls.length = 0;

    const asleep = said.filter((text) => text.startsWith("Asleep"));
    const queued = asleep.find((text) => text.includes("gated")).replace("3600000", "7200000");
    const expected = [queued, ...[...asleep, queued].map((text) => text.replace("Asleep", "Awake"))];
    expect(asleep).toHaveLength(20);
    expect((await bot.skip("3h")).sort()).toEqual(expected.sort());
    expect(bot.calls.filter(({ method, path }) => method !== "GET" && !path.endsWith("/commands"))).toHaveLength(22);
    expect([await bot.say("!totals"), bot.outside.hits]).toEqual([[totals], {}]);
  },
);
