import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, onTestFinished } from "vitest";
import { OFFLINE } from "../../src/dev/build/build.ts";
import { edgecog, scratch } from "./cli.ts";
import { startCloudflare } from "./cloudflare.ts";
import { newDiscord, newProject } from "./new-project.ts";
import { serve } from "./server.ts";

export const ADDRESS = "https://bot.example.workers.dev";

export async function project(bridge, options) {
  const [cloud, { discord, guild, post }, home] = [await startCloudflare(), await newDiscord(options), scratch()];
  const { cwd, edit, write } = await newProject({ bridge, toml: `[vars]\nDISCORD_API_URL = "${discord.apiUrl}"` });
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
    ...{ cloud, discord, guild, cwd, home, asked, edit, write, post },
    deploy: (more, args = []) => edgecog(["deploy", ...args], { cwd, env: { ...env, ...more }, node }),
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
    settings: () => readFileSync(join(cwd, ".env"), "utf8"),
    ping: () => expect.poll(post("!ping")).toHaveLength(1),
  };
}

export function filesWith(text, folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return paths.filter((path) => readFileSync(join(folder, path), "latin1").includes(text));
}
