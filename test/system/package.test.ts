import { exec, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "../support/cli.ts";

const SLOW = { timeout: 400_000 };

/** A user's: their own Node, and nothing that npm or vitest has added for this run. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_ENV|INIT_CWD|EDGECOG)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((path) => !path.includes("node_modules"))
    .join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  WRANGLER_SEND_METRICS: "false",
  NO_COLOR: "1",
};

function sh(command, cwd, input = "") {
  return new Promise((done, fail) => {
    const ended = (error, stdout, stderr) =>
      error ? fail(new Error(`${command} failed:\n${stdout}\n${stderr}`)) : done(stdout);
    exec(command, { cwd, env }, ended).stdin.end(input);
  });
}

/** Installs edgecog in an empty folder, makes a bot with it, and tries that. Gives the bot's folder. */
async function makeBot(spec) {
  const folder = scratch();
  await sh(`npm install ${spec}`, folder);
  const present = (...names) => names.filter((name) => existsSync(join(folder, "node_modules", name)));
  expect(
    present(
      "edgecog",
      "wrangler",
      "workerd",
      "miniflare",
      "esbuild",
      "vitest",
      "playwright-core",
      "preact",
      "@discordjs/voice",
    ),
  ).toEqual(["edgecog"]);

  await sh("npx edgecog init bot", folder);
  const bot = join(folder, "bot");
  expect(await sh("npm start -s", bot, "!ping\n")).toBe("Pong\n");
  expect(await sh("npm test", bot)).toContain("1 passed");
  expect(await sh("npx wrangler deploy --dry-run", bot)).toContain("env.SCOPE");
  return bot;
}

const dependencyOf = (bot) => JSON.parse(readFileSync(join(bot, "package.json"), "utf8")).dependencies.edgecog;

test("the tarball is a sound package, makes a working bot, and the tutorial runs in it", SLOW, async () => {
  const folder = scratch();
  const tarball = join(folder, (await sh(`npm pack --silent --pack-destination ${folder}`, ".")).trim());
  await sh(`npm exec -- publint run ${tarball} --strict`, ".");
  await sh(`npm exec -- attw ${tarball} --profile esm-only`, ".");

  const bot = await makeBot(tarball);
  expect(
    readFileSync(join(bot, dependencyOf(bot).replace(/^file:(?=edgecog-)/, ""))).equals(readFileSync(tarball)),
  ).toBe(true);
  await sh("git init -q && git check-ignore .env .dev.vars .edgecog/journal.sqlite | wc -l | grep 3", bot);
  const script =
    'const { runBridge } = await import("edgecog/bridge"); await runBridge({ settings: {} }).catch((e) => console.log(e.message))';
  expect(await sh(`npm exec -c "node --input-type=module"`, bot, script)).toContain("set DISCORD_TOKEN to");

  const web = spawn("node_modules/.bin/node", ["node_modules/.bin/edgecog", "dev", "--port", "0"], { cwd: bot, env });
  onTestFinished(() => void web.kill());
  const [address] = /http\S+/.exec((await once(web.stdout, "data"))[0]);
  expect((await fetch(`${address}/main.js`)).status).toBe(200);
  await (web.kill() && once(web, "close"));

  const tutorial = readFileSync("docs/tutorial.md", "utf8");
  const files = [...tutorial.matchAll(/^```ts\n(\/\/ (\S+)\n.*?)^```/gms)];
  expect(files).toHaveLength(tutorial.match(/^```ts$/gm).length);
  for (const [, code, path] of files) {
    mkdirSync(dirname(join(bot, path)), { recursive: true });
    writeFileSync(join(bot, path), code);
  }
  await sh("npm run typecheck", bot);
  expect(await sh("npm test", bot)).toContain("2 passed");
  const [, chat] = /^```text\n(.*?)^```/ms.exec(tutorial);
  writeFileSync(join(bot, ".dev.vars"), "\uFEFFSECRET=1", "utf16le");
  expect(await sh("npm start -s -- --state data", bot, chat)).toBe(
    "@ada has 1 kudos.\nSee you on Monday.\nMost thanked:\n1. @ada: 1\n",
  );
});

test("the git URL makes a working bot", SLOW, async () => {
  const url = `git+${pathToFileURL(".")}`;
  expect(dependencyOf(await makeBot(url))).toBe(`${url}#${(await sh("git rev-parse HEAD", ".")).trim()}`);
});
