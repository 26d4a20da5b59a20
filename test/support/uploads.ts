import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { BotLink } from "../../src/cli/operate/link.ts";
import { pushCode } from "../../src/cli/operate/versions.ts";
import { buildExtension } from "../../src/dev/build/extension.ts";
import { startBot } from "./bot.ts";

/** A file with this code, from which edgecog can be imported. It has all of edgecog's names. */
export function fileOf(code) {
  const path = resolve(`.edgecog/pushed/${createHash("sha256").update(code).digest("hex").slice(0, 16)}.ts`);
  const names = "arg, command, component, event, extension, job, listen, loop, store, userCommand";
  mkdirSync(".edgecog/pushed", { recursive: true });
  writeFileSync(path, `import { ${names} } from "edgecog";\n${code}`);
  return path;
}

/** Each build takes half a second, and many tests push the same code. */
const builds = new Map();

/** The bot's `pushCode` pushes an extension that is given as text, and its `pushFile` one that is in a file. */
export async function startUploads(options) {
  const bot = await startBot("uploads", options);
  async function pushFile(file) {
    if (!builds.has(file)) builds.set(file, await buildExtension(file));
    await bot.during(() => pushCode(new BotLink(bot.worker.url, bot.discord.token), builds.get(file)));
  }
  return Object.assign(bot, { pushFile, pushCode: (code) => pushFile(fileOf(code)) });
}
