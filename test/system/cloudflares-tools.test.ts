// A bot under Cloudflare's own tools, with nothing of edgecog's command or kit around it.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, onTestFinished, test } from "vitest";
import { OFFLINE } from "../../src/dev/build/build.ts";
import { WRANGLER_BIN, withWrangler } from "../../src/dev/build/toolchain.ts";
import { scratch, spawnEdgecog } from "../support/cli.ts";
import { startCloudflare } from "../support/cloudflare.ts";
import { filesInDocs, newDiscord, newProject } from "../support/new-project.ts";

const GENERAL = `import { command, extension } from "edgecog";
  async function run(ctx) {
    const roll = Math.random();
    await ctx.once("note", () => ctx.env.KV.put("roll", String(roll)));
    await ctx.sleep("1100ms");
    await ctx.reply(String(roll === Number(await ctx.env.KV.get("roll"))));
    await ctx.once("done", () => ctx.env.KV.put("done", "yes"));
  }
  const other = async (ctx) => ctx.reply(await (await ctx.env.OTHER.fetch("http://other/")).text());
  export default extension({ name: "general", commands: [command({ name: "nap", slash: true, run }), command({ name: "other", run: other })] });`;

async function start(toml = "") {
  const outside = await newDiscord();
  const { token, apiUrl } = outside.discord;
  const project = await newProject({
    toml: `[[kv_namespaces]]\nbinding = "KV"\n${toml}`,
    files: { "src/extensions/general.ts": GENERAL, ".dev.vars": `DISCORD_TOKEN=${token}\nDISCORD_API_URL=${apiUrl}` },
  });
  const env = { PATH: process.env.PATH, HOME: scratch(), ...OFFLINE };
  return { ...outside, ...project, env };
}

/** The handler sleeps, so an alarm wakes it and it is replayed. */
async function nap({ discord, post }) {
  await expect.poll(() => discord.gateway.sessions.size, { timeout: 60_000 }).toBe(1);
  await expect.poll(post("!nap")).toEqual(["true"]);
}

async function wranglerDev(cwd, env) {
  const args = [WRANGLER_BIN, "dev", "--ip", "127.0.0.1", "--port", "0", "--inspector-port", "0"];
  const child = spawn(process.execPath, args, { cwd, env });
  onTestFinished(() => child.kill() && once(child, "close"));
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  await expect.poll(() => output).toContain("Ready on");
  return /Ready on (http[\w:/.]+)/.exec(output)[1];
}

test("a bot runs under wrangler dev", async () => {
  const bot = await start();
  const url = await wranglerDev(bot.cwd, bot.env);
  expect((await fetch(`${url}/health`)).status).toBe(200);
  await nap(bot);
  await fetch(`${url}/cdn-cgi/local/scheduled`);
  await expect.poll(() => bot.discord.interactions.commands.list().map(({ name }) => name)).toContain("nap");
});

test("a bot runs under plain Miniflare", async () => {
  const bot = await start();
  const { cwd, env, config } = bot;
  await promisify(execFile)(process.execPath, [WRANGLER_BIN, "deploy", "--dry-run", "--outdir", "out"], { cwd, env });
  const converted = withWrangler((wrangler) => wrangler.unstable_getMiniflareWorkerOptions(config));
  const { modulesRules: _, ...options } = converted.workerOptions;
  const script = readFileSync(join(cwd, "out/index.js"), "utf8");
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({ ...options, modules: true, script, cf: false, handleStructuredLogs() {} }),
  );
  onTestFinished(() => miniflare.dispose());
  expect((await miniflare.dispatchFetch("http://bot/health")).status).toBe(200);
  await nap(bot);
});

test("a bot runs under Cloudflare's vitest plugin, with the manual's setting", { timeout: 120_000 }, async () => {
  const bot = await start();
  const { cwd, env, write } = bot;
  // The checkout's own build can be missing meanwhile, as another test packs it.
  const alias = { "edgecog/hosted-bridge": resolve("src/hosted-bridge/index.ts"), edgecog: resolve("src/index.ts") };
  const local = `cacheDir: ".vite", resolve: ${JSON.stringify({ alias })}, $&`;
  write("vitest.config.ts", filesInDocs("docs/toolchain.md")["vitest.workers.config.js"].replace("plugins:", local));
  write(
    "workers/bot.test.ts",
    `import { env, exports } from "cloudflare:workers";
     import { expect, test } from "vitest";
     test("the bot answers", { timeout: 60_000 }, async () => {
       expect((await exports.default.fetch("http://bot/health")).status).toBe(200);
       await expect.poll(() => env.KV.get("done"), { timeout: 60_000 }).toBe("yes");
     });`,
  );
  const running = promisify(execFile)(process.execPath, [resolve("node_modules/vitest/vitest.mjs"), "run"], {
    cwd,
    env,
  });
  onTestFinished(() => void running.child.kill());
  const [{ stdout }] = await Promise.all([running, nap(bot)]);
  expect(stdout).toContain("1 passed");
});

test("edgecog dev reaches a Worker under wrangler dev, and warns if wrangler cannot connect a remote binding", async () => {
  const cloud = await startCloudflare();
  cloud.refuses = /./;
  const services = '[[services]]\nbinding = "OTHER"\nservice = "other"';
  const { cwd, env, write } = await start(`${services}\n[ai]\nbinding = "AI"\nremote = true`);
  write("other/wrangler.toml", 'name = "other"\nmain = "index.js"\ncompatibility_date = "2026-12-01"');
  write("other/index.js", 'export default { fetch: () => new Response("From the other Worker") };');
  await wranglerDev(join(cwd, "other"), env);
  const dev = spawnEdgecog(["dev"], { cwd, env: { ...env, ...cloud.env }, input: "!other\n" });
  expect([await dev.exited, dev.stdout]).toEqual([0, "From the other Worker\n"]);
  expect([dev.stderr, cloud.calls]).toEqual([
    expect.stringContaining("remote = true stay on this machine"),
    expect.arrayContaining([expect.stringContaining("preview")]),
  ]);
});
