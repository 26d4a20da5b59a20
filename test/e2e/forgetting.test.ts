// Erasing and expiry leave nothing behind, in any table or in the Node bridge's file.
import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { dump, dumpFile, hostedJournalOf, scopeOf } from "../formats/sql.ts";
import { DAY, SIMULATED } from "../support/bot.ts";
import { start } from "../support/operating.ts";

const TEXT = "something private";

/** Every row of these scopes. */
async function rowsOf(bot, ...scopes) {
  const dumps = await Promise.all(scopes.map(async (name) => dump(await scopeOf(bot.worker, name))));
  return dumps.flat();
}

test.for([
  ["the Node bridge", {}],
  ["the hosted bridge", { isHosted: true }],
])("a user who has just spoken is erased from every table, and from %s", async ([, options]) => {
  const bot = await start(options);
  const { ada } = bot.users;
  for (const text of ["!fill", `!confide ${TEXT}`, `!confide ${TEXT} again`, `!doze ${TEXT}`, `!muse ${TEXT}`, TEXT])
    await bot.say(text, { as: ada });
  await bot.say("!confide hers to keep");
  const scopes = ["bot", `guild:${bot.guild.id}`];
  const traces = (rows) => rows.filter((row) => [ada.id, TEXT].some((trace) => row.includes(trace)));
  const bridgeRows = async () => {
    if (!options.isHosted) return globSync(`${bot.stack.journal}*`).map((path) => readFileSync(path, "latin1"));
    const rows = await dumpFile(hostedJournalOf(bot.stack));
    return rows.map((row) => row.replace(/X'(\w+)'/g, (_, hex) => Buffer.from(hex, "hex").toString()));
  };
  expect(traces(await rowsOf(bot, ...scopes)).length).toBeGreaterThan(5);
  await expect.poll(async () => traces(await bridgeRows()).length).toBeGreaterThan(0);

  expect(await bot.cli("data", "erase", "--user", ada.id, "--yes")).toMatchObject({ code: 0 });
  await bot.idle();
  const rows = await rowsOf(bot, ...scopes);
  expect(traces(rows)).toEqual([expect.stringMatching(/^INSERT INTO edgecog_values VALUES \('~erased'/)]);
  expect(rows.join()).toContain("hers to keep");
  await expect.poll(async () => traces(await bridgeRows()).length, { timeout: 15_000 }).toBe(0);
});

test("a run that was given up is deleted after 30 days, in a bot that has imported it", async () => {
  const old = await start({ failOnError: false });
  await old.say(`!strayed ${TEXT}`);
  await old.restart({ EDITION: "2" });
  await old.skip(2 * DAY);
  expect(await old.sql("SELECT state FROM edgecog_runs")).toEqual([{ state: "aside" }]);
  const { path } = await old.dump();
  await old.stop();

  const bot = await start();
  await bot.cli("data", "import", path);
  expect(await bot.sql("SELECT state FROM edgecog_runs")).toEqual([{ state: "aside" }]);
  await bot.skip(33 * DAY);
  expect(await bot.sql("SELECT state FROM edgecog_runs")).toEqual([]);
});

test("a run that was given up is deleted after 30 days, in a guild where nothing else happens", SIMULATED, async () => {
  const bot = await start({ failOnError: false });
  await bot.say(`!strayed ${TEXT}`);
  await bot.restart({ EDITION: "2" });
  const hasText = async () => (await rowsOf(bot, `guild:${bot.guild.id}`)).join().includes(TEXT);
  await bot.skip(29 * DAY);
  expect([bot.errors("run-changed").length, await hasText()]).toEqual([1, true]);
  await bot.skip(2 * DAY);
  await expect.poll(hasText).toBe(false);
});
