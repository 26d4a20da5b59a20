import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, onTestFinished } from "vitest";
import { OFFLINE } from "../../src/dev/build/build.ts";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { addHome } from "../../src/dev/stack/home-guild.ts";
import { edgecog, scratch } from "./cli.ts";
import { startCloudflare } from "./cloudflare.ts";
import { serve } from "./server.ts";

export const ADDRESS = "https://bot.example.workers.dev";

export async function project(bridge, options) {
  const [cloud, discord, home] = [await startCloudflare(), new LocalDiscord(options), scratch()];
  const guild = addHome(discord.world);
  await discord.listen();
  onTestFinished(() => discord.close());
  const cwd = join(scratch(), "bot");
  const installed = join(cwd, "..", "node_modules/edgecog");
  await edgecog(["init", cwd, "--no-install", "--bridge", bridge], { env: { PATH: fakeNpm() } });
  mkdirSync(join(installed, ".."));
  symlinkSync(resolve("."), installed, "junction");
  const aliases = Object.entries({ edgecog: "src/index.ts", "edgecog/hosted-bridge": "src/hosted-bridge/index.ts" });
  appendFileSync(
    join(cwd, "wrangler.toml"),
    `[vars]\nDISCORD_API_URL = "${discord.apiUrl}"\n[alias]\n${aliases.map(([name, path]) => `"${name}" = ${JSON.stringify(resolve(path))}`).join("\n")}`,
  );
  writeFileSync(join(cwd, ".env"), `DISCORD_TOKEN=${discord.token}`);
  writeFileSync(join(cwd, ".dev.vars"), "BRIDGE_SECRET=for-tests");

  // The command's own fetch goes to loopback or nowhere.
  const asked = [];
  const { url } = await serve(({ url: path }) => asked.push(path) && [307, { location: cloud.url + path }]);
  const preload = `const direct = fetch; globalThis.fetch = (to, init) =>
    String(to).startsWith("${ADDRESS}/") ? direct(to.replace("${ADDRESS}", "${url}"), { ...init, redirect: "follow" })
    : new URL(to.url ?? to).hostname === "127.0.0.1" ? direct(to, init) : Promise.reject(new Error("Not on loopback"));`;
  const env = {
    ...OFFLINE,
    ...cloud.env,
    HOME: home,
    TMPDIR: home,
    WRANGLER_LOG: "debug",
    DISCORD_API_URL: discord.apiUrl,
  };
  const node = ["--import", `data:text/javascript,${encodeURIComponent(preload)}`];
  return {
    ...{ cloud, discord, guild, cwd, home, asked },
    deploy: (more) => edgecog(["deploy"], { cwd, env: { ...env, ...more }, node }),
    /** Deploys at a terminal, and types `answer` when it is asked. */
    async deployAtTerminal(answer) {
      const command = [process.execPath, ...node, resolve("src/cli/main.ts"), "deploy"].map((word) => `"${word}"`);
      const child = spawn("script", ["-qec", command.join(" "), "/dev/null"], {
        cwd,
        env: { PATH: process.env.PATH, ...env },
      });
      let screen = "";
      onTestFinished(() => child.kill());
      child.stdout.on("data", (text) => {
        screen += text;
        if (String(text).includes("[y/N]")) child.stdin.write(`${answer}\n`);
      });
      return { code: (await once(child, "close"))[0], screen };
    },
    edit(path, change) {
      writeFileSync(join(cwd, path), change(readFileSync(join(cwd, path), "utf8")));
    },
    settings: () => readFileSync(join(cwd, ".env"), "utf8"),
    async ping() {
      const { id } = discord.world.messages.create(guild.channels.general, guild.users.ada, { content: "!ping" });
      const answers = () =>
        discord.world.messages.in(guild.channels.general.id).filter((one) => one.message_reference?.message_id === id);
      await expect.poll(answers).toHaveLength(1);
    },
  };
}

/** Packing the checkout, as `init` would, takes long and rebuilds it. */
function fakeNpm() {
  const folder = scratch();
  writeFileSync(join(folder, "npm"), "#!/bin/sh\n", { mode: 0o755 });
  writeFileSync(join(folder, "npm.cmd"), "");
  return folder;
}

export function filesWith(text, folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return paths.filter((path) => readFileSync(join(folder, path), "latin1").includes(text));
}
