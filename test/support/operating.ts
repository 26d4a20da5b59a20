import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { exportData } from "../../src/cli/operate/export.ts";
import { startBot } from "./bot.ts";
import { edgecog, scratch, spawnEdgecog } from "./cli.ts";
import { startProxy } from "./proxy.ts";

export async function start(options, name = "operated") {
  const bot = await startBot(name || undefined, options);
  const { discord, worker } = bot;
  const env = { DISCORD_TOKEN: discord.token, DISCORD_API_URL: discord.apiUrl, WORKER_URL: worker.url };
  const cwd = scratch();
  const cli = (...args) => edgecog(args, { cwd, env });
  async function dump(...args) {
    const path = join(cwd, `${crypto.randomUUID()}.jsonl`);
    expect(await cli("data", "export", path, ...args)).toMatchObject({ code: 0 });
    return { path, text: bodyOf(path) };
  }
  /** Returns all that the bot has stored. It exports in this process, as a new one costs a quarter of a second. */
  async function stored() {
    const path = join(cwd, `${crypto.randomUUID()}.jsonl`);
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    await exportData(path, {}).finally(vi.unstubAllEnvs);
    return bodyOf(path);
  }
  return Object.assign(bot, { cli, dump, stored, cwd, env });
}

export const bodyOf = (path) => readFileSync(path, "utf8").replace(/^.*\n/, "");

/** Runs a command, and kills it at the first request for which `isTime` is true, before that is answered. */
export async function killed(bot, args, isTime) {
  const proxy = await startProxy(() => bot.worker.url);
  const run = spawnEdgecog(args, { cwd: bot.cwd, env: { ...bot.env, WORKER_URL: proxy.url } });
  proxy.onBatch = (forward, { calls }) =>
    forward().then((answer) => (calls.some(isTime) ? run.stop().then(() => answer) : answer));
  expect(await run.exited).not.toBe(0);
  proxy.close();
}
