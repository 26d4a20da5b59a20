import { symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { scratch } from "../support/cli.ts";
import { dependencyOf, SLOW, sh } from "../support/package.ts";

test("the git URL makes a working bot", SLOW, async () => {
  const [url, folder] = [`git+${pathToFileURL(".")}`, scratch()];
  const bot = join(folder, "bot");
  await sh(`npm install ${url} && npx edgecog init bot --no-install`, folder);
  expect(dependencyOf(bot)).toBe(`${url}#${(await sh("git rev-parse HEAD", ".")).trim()}`);
  // To install it again would take another minute, so the bot uses that copy, and this checkout's wrangler.
  symlinkSync(resolve("node_modules/wrangler"), join(folder, "node_modules/wrangler"), "junction");
  expect(await sh(`"${process.execPath}" ../node_modules/.bin/edgecog dev`, bot, "!ping\n")).toBe("Pong\n");
});
