// Both promises, against the released code itself, which git has.
import { execSync, spawnSync } from "node:child_process";
import { cpSync, globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";
import { startBot } from "../support/bot.ts";
import { sh } from "../support/package.ts";

const RELEASE = "14f2e75";
const HOME = resolve(".edgecog/release");
/** The release as it was, and its programs where `edgecog` is today's. */
const [THEN, NOW] = [`${HOME}/then`, `${HOME}/now`];

describe.skipIf(spawnSync("git", ["cat-file", "-e", RELEASE]).status !== 0)(`the release ${RELEASE}`, () => {
  beforeAll(async () => {
    rmSync(HOME, { recursive: true, force: true });
    mkdirSync(THEN, { recursive: true });
    execSync(`git archive ${RELEASE} | tar -x -C "${THEN}"`);
    cpSync(`${THEN}/worker`, `${NOW}/worker`, { recursive: true });
    writeFileSync(
      `${NOW}/wrangler.toml`,
      readFileSync(`${THEN}/wrangler.toml`, "utf8").replace("src/cli", "../../../src/cli"),
    );
    // The one package that it had and today's code lacks.
    const { dependencies } = JSON.parse(readFileSync(`${THEN}/package.json`, "utf8"));
    writeFileSync(`${HOME}/package.json`, '{ "type": "module" }');
    await sh(`npm install --install-strategy=shallow "@discordjs/ws@${dependencies["@discordjs/ws"]}"`, HOME);
  }, 200_000);
  afterAll(() => rmSync(HOME, { recursive: true, force: true }));

  test("has an example bot and code in its docs that compile with today's types", () => {
    const pages = ["README.md", ...globSync("docs/*.md", { cwd: THEN })].filter((page) => !page.includes("tutorial"));
    const blocks = pages.flatMap((page) =>
      Array.from(readFileSync(`${THEN}/${page}`, "utf8").matchAll(/^```ts\n(.*?)^```/gms), ([, code], index) => {
        const project = /"edgecog\/(testing|bridge)"/.test(code) ? "node" : "docs";
        mkdirSync(`${NOW}/${project}`, { recursive: true });
        writeFileSync(`${NOW}/${project}/${basename(page, ".md")}-${index}.ts`, code);
        return code;
      }),
    );
    expect(blocks.length).toBeGreaterThan(30);
    for (const project of ["worker", "docs", "node"]) {
      const base = project === "node" ? "tsconfig.node.json" : "test/types/tsconfig.json";
      const paths = {
        edgecog: [resolve("src/index.ts")],
        "edgecog/testing": [resolve("src/dev/testing/index.ts")],
        "edgecog/bridge": [resolve("gateway-bridge/index.ts")],
      };
      const config = {
        extends: resolve(base),
        include: ["."],
        ...(project === "node" && { compilerOptions: { paths } }),
      };
      writeFileSync(`${NOW}/${project}/tsconfig.json`, JSON.stringify(config));
      const { status, stdout } = spawnSync(`tsc -p "${NOW}/${project}"`, { shell: true, encoding: "utf8" });
      expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
    }
  });

  test.for(["Worker", "bridge"])(
    "is upgraded with its %s first, and loses nothing",
    { timeout: 60_000 },
    async (first) => {
      const [then, now] = await Promise.all([THEN, NOW].map((root) => buildQuickly(`${root}/wrangler.toml`)));
      expect([then, now].map(({ code }) => code.includes("edgecog_locks"))).toEqual([false, true]);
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

const SECOND = "02b3840";

test.skipIf(spawnSync("git", ["cat-file", "-e", SECOND]).status !== 0)(
  `with the bridge of ${SECOND}, a \`where\` that is a list or has a newer field gives the same results, and a question about voice says to update it`,
  async () => {
    const folder = resolve(".edgecog/second-release");
    mkdirSync(folder, { recursive: true });
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    execSync(`git archive ${SECOND} gateway-bridge src/protocol package.json | tar -x -C "${folder}"`);
    const bot = await startBot("conversing", { start: false });
    const { ada, sam } = bot.users;
    bot.stack.bridge = bot.stack.spawnBridge({}, [`${folder}/gateway-bridge/main.ts`]);
    await bot.idle();
    const inPrivate = { as: ada, channel: bot.dm(ada) };
    const texts = [`<@${bot.self.id}> help`, `<@${sam.id}> hi`, "chatter", "handled"];
    const said = [];
    for (const text of texts) said.push(await bot.say(text));
    expect(said).toEqual([["Heard help"], [], [], ["Handled TypeError"]]);
    expect(await bot.say("handled", inPrivate)).toEqual(["Heard handled"]);

    const asking = await startBot("rooms", { start: false, env: { VOICE: "asks" } });
    asking.stack.bridge = asking.stack.spawnBridge({}, [`${folder}/gateway-bridge/main.ts`]);
    await asking.idle();
    expect(await asking.say("!where")).toEqual([expect.stringContaining("The bridge is of an earlier release")]);
  },
);
