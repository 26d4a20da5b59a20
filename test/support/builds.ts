import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";

const builds = new Map();

/** The processes of one `vitest run` share their builds, in a folder that vitest.config.ts makes. */
async function readOrBuild(config, main) {
  const folder = process.env.TEST_BUILDS;
  const path = folder && join(folder, encodeURIComponent(`${config} ${main}`));
  if (path && existsSync(path)) return JSON.parse(readFileSync(path, "utf8"));
  const build = await buildQuickly(resolve(config), main);
  if (path) {
    writeFileSync(`${path}.${process.pid}`, JSON.stringify(build));
    renameSync(`${path}.${process.pid}`, path);
  }
  return build;
}

export function buildOf({ config = "wrangler.toml", main }) {
  const key = `${config} ${main}`;
  if (!builds.has(key)) builds.set(key, readOrBuild(config, main));
  return builds.get(key);
}
