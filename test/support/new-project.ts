// A project that `edgecog init` has made outside the checkout. It takes edgecog and its tools from the checkout, uninstalled.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { addHome } from "../../src/dev/stack/home-guild.ts";
import { edgecog, scratch } from "./cli.ts";

const ALIASES = {
  edgecog: "src/index.ts",
  "edgecog/hosted-bridge": "src/hosted-bridge/index.ts",
  "edgecog/time": "src/time/index.ts",
};

/** `toml` is added to the project's configuration, and `files` are written over the template's. */
export async function newProject({ bridge = "hosted", toml = "", files = {} } = {}) {
  const outer = scratch();
  const cwd = join(outer, "projects/bot");
  await edgecog(["init", cwd, "--no-install", "--bridge", bridge], { env: { PATH: fakeNpm() } });
  mkdirSync(join(outer, "projects/node_modules"));
  symlinkSync(resolve("."), join(outer, "projects/node_modules/edgecog"), "junction");
  symlinkSync(resolve("node_modules"), join(outer, "node_modules"), "junction");
  const config = join(cwd, "wrangler.toml");
  const aliases = Object.entries(ALIASES).map(([name, path]) => `"${name}" = ${JSON.stringify(resolve(path))}`);
  writeFileSync(config, `${readFileSync(config, "utf8").replace("[alias]", ["$&", ...aliases].join("\n"))}${toml}\n`);
  const write = (path, contents) => {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), contents);
  };
  const read = (path) => readFileSync(join(cwd, path), "utf8");
  for (const [path, contents] of Object.entries(files)) write(path, contents);
  return { cwd, config, read, write, edit: (path, change) => write(path, change(read(path))) };
}

/** A Discord with one guild, for a bot that runs outside the kit. */
export async function newDiscord(options) {
  const discord = new LocalDiscord(options);
  const guild = addHome(discord.world);
  await discord.listen();
  onTestFinished(() => discord.close());
  const { messages } = discord.world;
  const { general } = guild.channels;
  return {
    discord,
    guild,
    /** Has ada write, and returns a function that gives the bot's replies to that so far. */
    post(content) {
      const { id } = messages.create(general, guild.users.ada, { content });
      const isReply = ({ message_reference }) => message_reference?.message_id === id;
      return () => messages.in(general.id).flatMap((message) => (isReply(message) ? message.content : []));
    },
  };
}

/** The code blocks of a page that begin with a path in a comment, by that path. */
export function filesInDocs(page) {
  const blocks = readFileSync(page, "utf8").matchAll(/^```[jt]s\n(\/\/ (\S+)\n.*?)^```/gms);
  return Object.fromEntries(Array.from(blocks, ([, code, path]) => [path, code]));
}

/** Packing the checkout, as `init` would, takes long and rebuilds it. */
function fakeNpm() {
  const folder = scratch();
  writeFileSync(join(folder, "npm"), "#!/bin/sh\n", { mode: 0o755 });
  writeFileSync(join(folder, "npm.cmd"), "");
  return folder;
}

/** The configuration of a staging environment, as a page of the docs has it. */
export const stagingIn = (page) => /^```toml\n(\[env\.staging.*?)^```/ms.exec(readFileSync(page, "utf8"))[1];
