// edgecog as a user installs it.
import { exec } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect } from "vitest";
import { scratch } from "./cli.ts";

export const SLOW = { timeout: 400_000 };

/** A user's: their own Node, and nothing that npm or vitest has added for this run. */
export const env = {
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

export function sh(command, cwd, input = "") {
  return new Promise((done, fail) => {
    const ended = (error, stdout, stderr) =>
      error ? fail(new Error(`${command} failed:\n${stdout}\n${stderr}`)) : done(stdout);
    exec(command, { cwd, env }, ended).stdin.end(input);
  });
}

/** Installs edgecog in an empty folder, makes a bot with it, and tries that. Gives the bot's folder. */
export async function makeBot(spec) {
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
  const { allowScripts, pnpm } = JSON.parse(readFileSync(join(bot, "package.json"), "utf8"));
  expect(pnpm.onlyBuiltDependencies).toEqual(Object.keys(allowScripts));
  expect(await sh("npm start -s", bot, "!ping\n")).toBe("Pong\n");
  expect(await sh("npm test", bot)).toContain("1 passed");
  const general = join(bot, "src/extensions/general.ts");
  const safe = readFileSync(general, "utf8");
  writeFileSync(general, `${safe.replace('"Pong"', 'calls++ === 0 ? "Pong" : "Again"')}\nlet calls = 0;\n`);
  await expect(sh("npm test", bot)).rejects.toThrow("unsafe to replay");
  writeFileSync(general, safe);
  expect(await sh("npx wrangler deploy --dry-run", bot)).toContain("env.SCOPE");
  return bot;
}

export const dependencyOf = (bot) => JSON.parse(readFileSync(join(bot, "package.json"), "utf8")).dependencies.edgecog;
