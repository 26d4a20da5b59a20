// Uses of `edgecog data` and `runs` that kill the command, or that need several bots or hundreds of runs. test/e2e has the main ones.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { restore, scopeOf } from "../formats/sql.ts";
import { edgecog } from "../support/cli.ts";
import { bodyOf, killed, start } from "../support/operating.ts";

test("an export and its import each go on after a kill, and overwrite only when told to", {
  timeout: 120_000,
}, async () => {
  const bot = await start();
  const other = { channel: bot.addGuild("Other").addChannel("a") };
  for (const where of [{}, other]) await bot.say("!many", where);
  const whole = await bot.dump();
  const isLate = ({ scope, method, args }) =>
    scope === `guild:${other.channel.guild_id}` && /Page|stage/.test(method) && args[1] === 0;
  await killed(bot, ["data", "export", "cut.jsonl"], isLate);
  expect(existsSync(join(bot.cwd, "cut.jsonl"))).toBe(false);
  expect((await bot.cli("data", "import", "cut.jsonl.partial")).stderr).toMatch(/line \d+: it ends early/);
  expect((await bot.cli("data", "export", "cut.jsonl")).stderr).toContain("Going on");
  expect(bodyOf(join(bot.cwd, "cut.jsonl"))).toBe(whole.text);

  await bot.say("!fill");
  const changed = await bot.dump("--guild", bot.guild.id);
  expect(await bot.cli("data", "import", whole.path)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--overwrite"),
  });
  expect((await bot.dump("--guild", bot.guild.id)).text).toBe(changed.text);
  expect(await bot.cli("data", "import", whole.path, "--overwrite")).toMatchObject({ code: 0 });
  expect(await bot.say("!show")).toEqual([expect.stringMatching(/^\[0,/)]);
  await bot.stop();

  const empty = await start();
  await killed(empty, ["data", "import", whole.path], isLate);
  await empty.restart();
  expect(await empty.cli("data", "import", whole.path)).toMatchObject({ code: 0 });
  expect(await empty.stored()).toBe(whole.text);
});

test("an export of the first release's sleeping runs has each wake in another bot", async () => {
  const { savedAt, scopes, said } = JSON.parse(readFileSync("test/formats/runs-1.json", "utf8"));
  async function startThen(fill) {
    const bot = await start({ main: "test/formats/runs-bot.ts" }, "");
    await fill?.(bot);
    bot.worker.skipped = bot.world.skipped = savedAt - Date.now();
    await bot.during(() => bot.restart());
    return bot;
  }
  const old = await startThen(async ({ worker }) => {
    for (const [name, statements] of Object.entries(scopes)) await restore(await scopeOf(worker, name), statements);
  });
  const { path } = await old.dump();
  await old.stop();
  const bot = await startThen();
  expect(await bot.cli("data", "import", path, "--overwrite")).toMatchObject({ code: 0 });
  const awake = said.filter((text) => text.startsWith("Asleep")).map((text) => text.replace("Asleep", "Awake"));
  expect(await bot.skip("3h")).toEqual(expect.arrayContaining(awake));
});

test("an export goes into a local folder, and comes out of it", { timeout: 120_000 }, async () => {
  const bot = await start(undefined, "");
  await bot.say("!daily");
  const { path } = await bot.dump("--guild", bot.guild.id);
  const [state, out] = [join(bot.cwd, "state"), join(bot.cwd, "out.jsonl")];
  const local = (...args) => edgecog(["data", ...args, "--state", state], { cwd: "." });
  expect([(await local("import", path)).code, (await local("export", out, "--guild", bot.guild.id)).code]).toEqual([
    0, 0,
  ]);
  expect(bodyOf(out)).toBe(bodyOf(path));
});

test("onFailure hears of ten kinds, and then of the others as one; and 200 of a scope's runs are listed", async () => {
  const bot = await start({ failOnError: false });
  for (let n = 0; n < 13; n++) await bot.say(`!throw${n}`);
  await bot.skip("6m");
  const heard = JSON.parse(await bot.say("!failures"));
  expect([heard.length, heard.at(-1)]).toEqual([12, "failed command throw12 no 2"]);
  await bot.during(() => Array.from({ length: 201 }, () => bot.post("!doze")));
  const lines = (await bot.cli("runs", "list")).stdout.trim().split("\n");
  expect([lines.length, lines.at(-1)]).toEqual([201, `guild:${bot.guild.id} has 1 more.`]);
});
