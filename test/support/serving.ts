import { execFileSync } from "node:child_process";
import { expect } from "vitest";
import { edgecog, spawnEdgecog } from "./cli.ts";
import { newDiscord, newProject } from "./new-project.ts";

const GENERAL = `import { arg, command, extension, loop, store } from "edgecog";
  import { Hono } from "hono";
  const count = store("count", { per: "guild", initial: 0 });
  const ticks = store("ticks", { per: "bot", initial: 0 });
  const commands = [
    command({ name: "count", slash: true, run: async (ctx) => ctx.reply(String(await count.update(ctx, (n) => n + 1))) }),
    command({ name: "nap", args: { time: arg.duration() }, run: (ctx, { time }) => ctx.sleep(time).then(() => ctx.reply("Awake")) }),
    command({ name: "env", run: (ctx) => ctx.reply([ctx.env.WORD, ctx.env.ONLY_IN_TESTS].join()) }),
    command({ name: "fail", run: (ctx) => console.log("About to fail") + ctx.missing() }),
  ];
  const tasks = [loop({ name: "tick", every: "1m", run: (ctx) => ticks.update(ctx, (n) => n + 1) })];
  const routes = new Hono().get("/ticks", async (c) => c.json(await ticks.get(c.env.ctx)));
  export default extension({ name: "general", commands, tasks, routes });`;

/** A new project with a counter, a sleep, a loop and a route, and only a token in its .env. */
export async function servedProject(options) {
  const outside = await newDiscord({ rateLimits: false });
  const { discord } = outside;
  const project = await newProject({ ...options, files: { "src/extensions/general.ts": GENERAL, ...options?.files } });
  project.write(".env", `DISCORD_TOKEN=${discord.token}\n${options?.env ?? ""}`);
  const env = { DISCORD_API_URL: discord.apiUrl };
  return { ...outside, ...project, env, serve: (...args) => serve(project.cwd, env, args) };
}

/** Starts `edgecog serve` on a free port, and resolves once it says that it serves. */
export async function serve(cwd, env, args = []) {
  const run = spawnEdgecog(["serve", "--port", "0", ...args], { cwd, env });
  const lines = () => run.stdout.split("\n").slice(0, -1).map(JSON.parse);
  const serving = () => lines().find(({ event }) => event === "serving")?.message ?? run.stderr;
  await expect.poll(serving).toContain(" is at ");
  const [url] = /http[^,]+/.exec(serving());
  const cli = (...words) => edgecog(words, { cwd, env: { ...env, WORKER_URL: url } });
  return Object.assign(run, { lines, url, cli, descendants: () => descendantsOf(run.pid) });
}

/** The processes that this one has started, directly or not, each with its command line. */
function descendantsOf(parent) {
  const all = execFileSync("ps", ["-eo", "pid,ppid,args"], { encoding: "utf8" }).matchAll(/^\s*(\d+)\s+(\d+) (.*)/gm);
  const processes = Array.from(all, ([, pid, ppid, command]) => ({ pid: Number(pid), ppid: Number(ppid), command }));
  const below = (id) => processes.filter(({ ppid }) => ppid === id).flatMap((child) => [child, ...below(child.pid)]);
  return below(parent).filter(({ command }) => !command.includes("esbuild"));
}

/** Whether a process has neither ended nor become a zombie. */
export function isAlive({ pid }) {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).startsWith("Z");
  } catch {
    return false;
  }
}
