// Both promises, against the released code itself, which git has.
import { execSync, spawnSync } from "node:child_process";
import { cpSync, globSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BotLink } from "../../src/cli/operate/link.ts";
import { pushCode } from "../../src/cli/operate/versions.ts";
import { buildExtension } from "../../src/dev/build/extension.ts";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";
import { startBot } from "../support/bot.ts";
import { sh } from "../support/package.ts";

const RELEASES = [
  // `lacking` is a package that the release had and today's code lacks. `kitTests` use nothing but the public test kit.
  { commit: "14f2e75", lacking: "@discordjs/ws", kitTests: ["kit"] },
  { commit: "02b3840", kitTests: ["kit", "kit-events", "example-community"] },
];
/** The released tests that are left out. All but the last one pin a shortcoming of the kit that has been mended. */
const LEFT_OUT = [
  // Its bot counts skipped days as `ctx.now() - Date.now()`, and a skip moves `Date` too.
  "each test has its own data, clock",
  // The first release expects the local Discord to lack the route for pins.
  "fails on what nothing answers",
  // These repeat the tests before them, and take half a minute.
  "with Discord slow",
];
const LIBRARY = [
  "src",
  "gateway-bridge",
  "dist",
  "node_modules",
  "package.json",
  "tsconfig.json",
  "tsconfig.base.json",
];
const HOME = resolve(".edgecog/release");
/** The folder of a release as it was, and that of its programs beside today's edgecog. */
const foldersOf = (commit) => ({ released: `${HOME}/${commit}/then`, now: `${HOME}/${commit}/now` });
const hasHistory = RELEASES.every(({ commit }) => spawnSync("git", ["cat-file", "-e", commit]).status === 0);

async function unpack({ commit, lacking }) {
  const folders = foldersOf(commit);
  mkdirSync(folders.released, { recursive: true });
  execSync(`git archive ${commit} | tar -x -C "${folders.released}"`);
  for (const own of ["worker", "test/bots", "test/e2e", "wrangler.toml"])
    cpSync(`${folders.released}/${own}`, `${folders.now}/${own}`, { recursive: true });
  for (const todays of LIBRARY) symlinkSync(resolve(todays), `${folders.now}/${todays}`);
  if (!lacking) return;
  const { dependencies } = JSON.parse(readFileSync(`${folders.released}/package.json`, "utf8"));
  writeFileSync(`${HOME}/${commit}/package.json`, '{ "type": "module" }');
  await sh(`npm install --install-strategy=shallow "${lacking}@${dependencies[lacking]}"`, `${HOME}/${commit}`);
}

beforeAll(async () => {
  rmSync(HOME, { recursive: true, force: true });
  if (hasHistory) await Promise.all(RELEASES.map(unpack));
}, 200_000);
afterAll(() => rmSync(HOME, { recursive: true, force: true }));

describe.skipIf(!hasHistory).for(RELEASES)("the release $commit", ({ commit, kitTests }) => {
  const { released: THEN, now: NOW } = foldersOf(commit);

  test("has an example bot and code in its docs that compile with today's types", () => {
    const pages = ["README.md", ...globSync("docs/*.md", { cwd: THEN })].filter((page) => !page.includes("tutorial"));
    const blocks = pages.flatMap((page) =>
      Array.from(readFileSync(`${THEN}/${page}`, "utf8").matchAll(/^```ts\n(.*?)^```/gms), ([, code], index) => {
        const project = /"edgecog\/(testing|bridge)"/.test(code) ? "node" : "docs";
        mkdirSync(`${NOW}/${project}`, { recursive: true });
        writeFileSync(
          `${NOW}/${project}/${basename(page, ".md")}-${index}${/^\/\/ \S+\.d\.ts/.test(code) ? ".d" : ""}.ts`,
          code,
        );
        return code;
      }),
    );
    expect(blocks.length).toBeGreaterThan(30);
    for (const project of ["worker", "docs", "node"]) {
      const base = project === "node" ? "tsconfig.node.json" : "test/types/tsconfig.json";
      const config = {
        extends: resolve(base),
        include: ["."],
        ...(project === "node" && { compilerOptions: { customConditions: ["edgecog-source"] } }),
      };
      writeFileSync(`${NOW}/${project}/tsconfig.json`, JSON.stringify(config));
      const { status, stdout } = spawnSync(`tsc -p "${NOW}/${project}"`, { shell: true, encoding: "utf8" });
      expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
    }
  });

  test("has tests of its bots that pass with today's kit", { timeout: 300_000 }, async () => {
    const include = kitTests.map((name) => `test/e2e/${name}.test.ts`);
    const testNamePattern = `^(?!.*(?:${LEFT_OUT.join("|")}))`;
    const options = { include, testNamePattern, testTimeout: 60_000, isolate: false, maxWorkers: 1 };
    writeFileSync(`${NOW}/vitest.config.ts`, `export default ${JSON.stringify({ test: options })};`);
    const output = await sh("npm exec vitest run", NOW);
    expect(output).toMatch(new RegExp(`Test Files +${include.length} passed`));
  });

  test.for(["Worker", "bridge"])(
    "is upgraded with its %s first, and loses nothing",
    { timeout: 60_000 },
    async (first) => {
      const [then, now] = await Promise.all([THEN, NOW].map((root) => buildQuickly(`${root}/wrangler.toml`)));
      expect([then, now].map(({ code }) => code.match(/edgecog_waits_target/)?.[0])).toEqual([
        undefined,
        "edgecog_waits_target",
      ]);
      // The local tools ask each scope for this, which it did not have then.
      const bot = await startBot(
        { ...then, code: `${then.code}\nScope.prototype.resume = () => {};` },
        { start: false },
      );
      const { stack, worker } = bot;
      const upgrades = {
        Worker: () => Object.assign(worker, { build: now }).restart(),
        async bridge() {
          await stack.bridge.stop();
          stack.bridge = stack.spawnBridge();
        },
      };
      stack.bridge = stack.spawnBridge({}, [`${THEN}/gateway-bridge/main.ts`]);
      await bot.idle();
      for (const line of ["!daily", "!remind 1h stretch"]) await bot.say(line);
      for (const part of [first, ...Object.keys(upgrades).filter((other) => other !== first)]) {
        await upgrades[part]();
        await bot.idle();
        expect(await bot.say(`!pay ada 10`)).toEqual([expect.stringContaining("10")]);
        expect((await bot.slash("ping")).said[0]).toContain("Pong");
      }
      expect(await bot.say("!balance")).toEqual([expect.stringContaining("80")]);
      expect((await bot.skip("1h")).filter((text) => text.includes("stretch"))).toHaveLength(1);
      expect(bot.discord.gateway.identifies).toBe(1);
    },
  );
});

describe.skipIf(!hasHistory)("beside today's Worker, the release 02b3840 has", () => {
  const { released: THEN } = foldersOf("02b3840");

  test("a bridge that gives the same results for a newer `where`, and a question about voice says to update it", async () => {
    const bot = await startBot("conversing", { start: false });
    const { ada, sam } = bot.users;
    bot.stack.bridge = bot.stack.spawnBridge({}, [`${THEN}/gateway-bridge/main.ts`]);
    await bot.idle();
    const inPrivate = { as: ada, channel: bot.dm(ada) };
    const texts = [`<@${bot.self.id}> help`, `<@${sam.id}> hi`, "chatter", "handled"];
    const said = [];
    for (const text of texts) said.push(await bot.say(text));
    expect(said).toEqual([["Heard help"], [], [], ["Handled TypeError"]]);
    expect(await bot.say("handled", inPrivate)).toEqual(["Heard handled"]);

    const asking = await startBot("rooms", { start: false, env: { VOICE: "asks" } });
    asking.stack.bridge = asking.stack.spawnBridge({}, [`${THEN}/gateway-bridge/main.ts`]);
    await asking.idle();
    expect(await asking.say("!where")).toEqual([expect.stringContaining("The bridge is of an earlier release")]);
  });

  test("a pushed extension, with its own copy of edgecog, that sleeps across a restart", async () => {
    const code = await buildExtension(`${THEN}/test/bots/pushed/all.ts`);
    expect(code).not.toBe(await buildExtension(`${foldersOf("02b3840").now}/test/bots/pushed/all.ts`));
    const bot = await startBot("uploads", { replay: "always" });
    await bot.during(() => pushCode(new BotLink(bot.worker.url, bot.discord.token), code));
    const { ada } = bot.users;
    expect(await bot.say("!greet ada hey")).toEqual([`HEY, <@${ada.id}>`]);
    const took = await bot.say("!spend");
    await bot.restart();
    expect(await bot.skip("1h")).toEqual([expect.stringMatching(/^Took/)]);
    expect(bot.said().slice(-1)).toEqual(took);
    expect((await bot.slash("greet", { who: ada })).said).toEqual([`Hello, <@${ada.id}>`]);
    expect(await bot.say("!fail")).toEqual(["After true", "Handled"]);
  });
});
