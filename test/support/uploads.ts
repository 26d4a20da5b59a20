import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { startBot } from "./bot.ts";

/** A file with this code, from which edgecog can be imported. It has all of edgecog's names. */
export function fileOf(code) {
  const path = resolve(`.edgecog/pushed/${createHash("sha256").update(code).digest("hex").slice(0, 16)}.ts`);
  const names = "arg, command, component, event, extension, job, listen, loop, store, userCommand";
  mkdirSync(".edgecog/pushed", { recursive: true });
  writeFileSync(path, `import { ${names} } from "edgecog";\n${code}`);
  return path;
}

/** Its `pushCode` pushes an extension that is given as text. */
export async function startUploads(options) {
  const bot = await startBot("uploads", options);
  return Object.assign(bot, { pushCode: (code) => bot.push(fileOf(code)) });
}
