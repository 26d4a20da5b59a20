import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { buildWorker } from "../../src/dev/build/build.ts";
import { hotReload } from "../../src/dev/session/hot-reload.ts";
import { startBot } from "../support/bot.ts";
import { makeProject } from "../support/project.ts";

const counter = (name, word = name) => `
  import { command, extension, store } from "edgecog";
  const count = store("${name}", { per: "guild", initial: 0 });
  const run = async (ctx) => ctx.reply("${word} " + (await count.update(ctx, (n) => n + 1)));
  export default extension({ name: "${name}", commands: [command({ name: "${name}", run })] });`;

test("a packed extension is installed and runs, beside those that are found in nested folders", async () => {
  const { root, config, link } = makeProject({
    "worker/extensions/quotes.ts": 'import quotes from "edgecog-quotes"; export default quotes({ limit: 1 });',
    "worker/extensions/fun/it's deep/one.ts": counter("one"),
    "worker/extensions/two/index.ts": counter("two"),
    "worker/extensions/two/part.ts": "export const part = 1;",
    "worker/extensions/_helper.ts": "export const helper = 1;",
    "worker/extensions/two.test.ts": "export const check = 1;",
    "worker/extensions/notes.md": "",
  });
  const npm = (...args) =>
    promisify(execFile)("npm", [...args, "--offline", "--silent", "--cache", ".npm"], {
      cwd: root,
      shell: process.platform === "win32",
    });
  const { stdout } = await npm("pack", resolve("examples/edgecog-quotes"));
  await npm("install", `./${stdout.trim()}`, "--legacy-peer-deps", "--no-audit");
  link();

  const bot = await startBot(await buildWorker(config));
  const said = [];
  for (const line of ["!quote add Less is more.", "!quote add More.", "!quote", "!one", "!two"])
    said.push(...(await bot.say(line)));
  expect(said).toEqual(["Kept as quote 1.", "This server has 1 quotes, the limit.", "Less is more.", "one 1", "two 1"]);
});

test("a saved file is swapped in with the gateway and the state kept, and a broken one is not", async () => {
  const { config, write, link } = makeProject({
    "worker/extensions/one.ts": counter("one"),
    ".dev.vars": Buffer.from("\ufeffFROM_POWERSHELL=1\r\n", "utf16le"),
  });
  link();
  const bot = await startBot(await buildWorker(config));
  const sessions = [...bot.discord.gateway.sessions.keys()];
  let outcome;
  onTestFinished(
    hotReload(bot.worker, {
      swapping() {},
      swapped: () => outcome.resolve("swapped"),
      failed: ({ message }) => outcome.resolve(message),
    }),
  );
  const save = async (text) => {
    outcome = Promise.withResolvers();
    write("worker/extensions/one.ts", text);
    return [await outcome.promise, ...(await bot.say("!one"))];
  };
  expect(await bot.say("!one")).toEqual(["one 1"]);
  expect(await save(counter("one", "new"))).toEqual(["swapped", "new 2"]);
  expect(await save("export default {{")).toEqual([expect.stringContaining("one.ts:1"), "new 3"]);
  expect(await save(counter("one two"))).toEqual([expect.stringContaining('"one two"'), "new 4"]);
  expect([[...bot.discord.gateway.sessions.keys()], bot.output]).toEqual([sessions, []]);
});

test("a compatibility date that is too early is named, with the fix", async () => {
  const { config, write, link } = makeProject({ "worker/extensions/one.ts": counter("one") });
  link();
  write("wrangler.toml", readFileSync(config, "utf8").replace(/(?<=compatibility_date = ")[\d-]+/, "2026-01-01"));
  await expect(startBot(await buildWorker(config))).rejects.toThrow('compatibility_date = "2026-10-01"');
});
