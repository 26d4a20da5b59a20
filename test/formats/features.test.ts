import { globSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { edgecog, scratch } from "../support/cli.ts";
import { start as startOperated } from "../support/operating.ts";
import { hostedJournalOf, restore, restoreFile, scopeOf } from "./sql.ts";

const main = "test/formats/features-bot.ts";

async function expectAllGoesOn(bot) {
  expect([await bot.say("a turnip"), await bot.say("!boost")]).toEqual([["Heard"], ["Boost true"]]);
  expect((await bot.skip("61m")).sort()).toEqual(["Left", "Stamp 1"]);
  await bot.say("!stamp");
  expect((await bot.skip("61m")).sort()).toEqual(["Left", "Stamp 2"]);
  expect(await bot.say("!boost")).toEqual(["Boost false"]);
}

describe.for(globSync("test/formats/features-*.json"))("%s", (path) => {
  const fixture = JSON.parse(readFileSync(path, "utf8"));

  test.for(["node", "hosted"])("opens with the %s bridge's journal, and all goes on", async (bridge) => {
    const { savedAt, scopes, journal, message } = fixture[bridge];
    const bot = await startBot(undefined, { main, isHosted: bridge === "hosted" });
    const { stack, worker, world } = bot;
    await stack.bridge.stop();
    for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
    await worker.kill();
    const old = world.messages.create(bot.channels.general, bot.users.ada, message);
    restoreFile(bridge === "node" ? stack.journal : hostedJournalOf(stack), journal, bot.discord.gateway.url);
    worker.skipped = world.skipped = savedAt - Date.now();
    await worker.start();
    stack.bridge = (await stack.hostedBridge()) ?? stack.runBridgeHere();
    await bot.idle();
    expect(await bot.edit(old, "after")).toMatchObject([{ content: "Was before" }]);
    await expectAllGoesOn(bot);
  });

  test("has an export that is imported whole", async () => {
    const bot = await startBot(undefined, { main, start: false });
    const { worker, world, discord, stack } = bot;
    worker.skipped = world.skipped = fixture.hosted.savedAt - Date.now();
    await worker.restart();
    stack.bridge = stack.runBridgeHere();
    const file = join(scratch(), "all.jsonl");
    writeFileSync(file, `${fixture.export.join("\n")}\n`);
    const env = { DISCORD_TOKEN: discord.token, DISCORD_API_URL: discord.apiUrl, WORKER_URL: worker.url };
    expect(await edgecog(["data", "import", file], { env })).toMatchObject({ code: 0 });
    await bot.idle();
    await expectAllGoesOn(bot);
  });

  test("has an export that is imported twice, with runs that were given up", async () => {
    const { cli, sql } = await startOperated({ main }, "");
    const file = join(scratch(), "all.jsonl");
    writeFileSync(file, `${fixture.export.join("\n").replaceAll('","waiting",', '","aside",')}\n`);
    expect(await cli("data", "import", file)).toMatchObject({ code: 0 });
    expect(await cli("data", "import", file, "--overwrite")).toMatchObject({ code: 0 });
    expect(await sql("SELECT DISTINCT state FROM edgecog_runs")).toEqual([{ state: "aside" }]);
  });
});
