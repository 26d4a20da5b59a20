// node bench/export.ts [ENTRIES]: export, import and export again, with 1,000 guilds and one large store.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { BotLink } from "../src/cli/operate/link.ts";
import { buildQuickly } from "../src/dev/build/rebuild.ts";
import { Stack } from "../src/dev/stack/stack.ts";

const [entries = 100_000, guilds = 1000] = process.argv.slice(2).map(Number);
const folder = mkdtempSync(join(tmpdir(), "edgecog-export-"));
const build = await buildQuickly(join(process.cwd(), "wrangler.toml"), "bench/bots/ping.ts");
const PEAK = `process.on("exit", () => console.log(Math.round(process.resourceUsage().maxRSS / 1024)))`;

async function withStack(work) {
  const stack = new Stack({ build, discord: { record: false } });
  await stack.startWorker();
  const env = {
    DISCORD_TOKEN: stack.discord.token,
    DISCORD_API_URL: stack.discord.apiUrl,
    WORKER_URL: stack.worker.url,
  };
  const data = async (action, file) => {
    const began = Date.now();
    const args = ["--import", `data:text/javascript,${PEAK}`, "src/cli/main.ts", "data", action, join(folder, file)];
    const { stdout } = await promisify(execFile)(process.execPath, args, { env });
    console.log(
      `${action}: ${Math.round((Date.now() - began) / 1000)} s, at most ${stdout.trim().split("\n").at(-1)} MiB`,
    );
  };
  await work(data, new BotLink(stack.worker.url, stack.discord.token)).finally(() => stack.stop());
}

await withStack(async (data, bot) => {
  const set = (guild, from, length) => ({
    scope: `guild:${10n ** 17n + BigInt(guild)}`,
    method: "importValues",
    args: ["member:xp", Array.from({ length }, (_, n) => [`${10n ** 17n + BigInt(from + n)}`, `${n}`]), null],
  });
  await bot.all(Array.from({ length: guilds }, (_, guild) => set(guild, 0, 5)));
  for (let from = 0; from < entries; from += 10_000) await bot.all([set(0, from, 10_000)]);
  await data("export", "first");
});
await withStack(async (data) => {
  await data("import", "first");
  await data("export", "second");
});
const digestOf = (file) =>
  createHash("sha256")
    .update(readFileSync(join(folder, file), "utf8").replace(/.*/, ""))
    .digest("hex");
const isSame = digestOf("first") === digestOf("second");
console.log(isSame ? "The two exports are the same." : "The two exports differ.");
rmSync(folder, { recursive: true });
process.exit(isSame ? 0 : 1);
