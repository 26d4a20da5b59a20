// `edgecog runs check` says beforehand what a deploy would do to the runs that are asleep.
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { HOUR } from "../support/bot.ts";
import { edgecog, scratch } from "../support/cli.ts";
import { start } from "../support/operating.ts";
import { serve } from "../support/server.ts";

/** Writes a configuration for test/bots/surprises.ts with these variables. */
function configWith(folder, variables) {
  const path = join(folder, "wrangler.toml");
  const main = JSON.stringify(resolve("test/bots/surprises.ts"));
  const vars = Object.entries(variables).map(([name, value]) => `${name} = "${value}"`);
  writeFileSync(
    path,
    `${readFileSync("test/bots/wrangler.toml", "utf8").replace('"basics.ts"', main)}\n[vars]\n${vars.join("\n")}`,
  );
  return path;
}

const groupsOf = (stdout) =>
  Object.fromEntries(stdout.split(/^(?=command )/m).map((text) => [/^command (\w+)/.exec(text)[1], text]));

test("it tells each handler's fate, and changes nothing in the bot, on Discord or on the network", async () => {
  const bot = await start({ failOnError: false }, "surprises");
  const names = ["bytes", "deposit", "reword", "refactor", "week", "silence", "moved", "logged", "forever", "fetched"];
  for (const name of names) await bot.say(`!${name}`, name === "fetched" ? { as: bot.users.ada } : {});
  await bot.during(() => Array.from({ length: 30 }, () => bot.post("!nap")));
  const [stored, calls, asked, temporary] = [await bot.stored(), bot.calls.length, [], scratch()];
  const { url } = await serve(({ url: path }) => asked.push(path) && [200, {}]);
  const check = (VERSION) =>
    edgecog(["runs", "check", "--config", configWith(bot.cwd, { VERSION, OUTSIDE: url })], {
      cwd: bot.cwd,
      env: { ...bot.env, TMPDIR: temporary },
    });

  const { code, stdout, stderr } = await check("new");
  expect([code, stderr]).toEqual([1, expect.stringContaining("would harm runs that are asleep")]);
  const unchanged = expect.stringMatching(/1 asleep\n {2}1 would go on unchanged\n$/);
  expect(groupsOf(stdout)).toEqual({
    ...{ bytes: unchanged, refactor: unchanged, forever: unchanged },
    nap: "command nap: 30 asleep, of which 10 checked\n  10 would go on unchanged\n",
    deposit: expect.stringMatching(
      /stored value's write differs, such as guild:.*Recorded: .*: 950\n.*Found: .*: 500\n/s,
    ),
    reword: expect.stringMatching(/with a difference.*Recorded: .*"Hi".*Found: .*"Hello"/s),
    week: expect.stringMatching(/with a difference.*Adds: +DELETE \/channels/s),
    logged: expect.stringMatching(/with a difference.*Adds: +write user:/s),
    silence: expect.stringMatching(/1 would stop/),
    moved: expect.stringMatching(/1 would stop.*Recorded: write guild:/s),
    fetched: expect.stringMatching(/with a difference|cannot be told here.*outside ctx\.once/s),
  });
  expect(groupsOf((await check("lacking")).stdout).nap).toMatch(/10 would stop.*Its handler is gone/s);
  expect(await check("same")).toMatchObject({ code: 0 });
  expect(await bot.stored()).toBe(stored);
  const ofBot = bot.calls.slice(calls).filter(({ path }) => !/@me/.test(path));
  expect([ofBot, asked, readdirSync(temporary).filter((name) => name.startsWith("edgecog"))]).toEqual([[], [], []]);

  await bot.restart({ VERSION: "new" });
  await bot.skip(HOUR);
  expect(
    bot
      .errors("run-changed")
      .map(({ command }) => command)
      .toSorted(),
  ).toEqual(["moved", "silence"]);
});

test("with --state, it reads a copy of the folder, in which no run that is due goes on", async () => {
  const [state, cwd] = [scratch(), scratch()];
  const bot = await start({ env: { NAP: "4s" } }, "surprises");
  await bot.say("!deposit");
  await bot.worker.kill();
  const dueAt = Date.now() + 4000;
  await expect.poll(() => Date.now()).toBeGreaterThan(dueAt);
  cpSync(dirname(dirname(bot.stack.journal)), state, { recursive: true });
  const files = () =>
    readdirSync(state, { recursive: true }).map((name) => [name, statSync(join(state, name)).mtimeMs]);
  const before = files();
  const args = ["runs", "check", "--state", state, "--config", configWith(cwd, { VERSION: "new", NAP: "4s" })];
  expect(await edgecog(args, { cwd })).toMatchObject({ code: 1, stdout: expect.stringMatching(/: 950\n.*: 500\n/) });
  expect(files()).toEqual(before);
});
