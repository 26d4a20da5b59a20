import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { onTestFinished } from "vitest";

/** A bot's project outside the checkout, with the checkout's wrangler.toml. `link` gives it edgecog. */
export function makeProject(files) {
  const root = mkdtempSync(join(tmpdir(), "edgecog-project-"));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  write("package.json", '{ "type": "module" }');
  write(
    "wrangler.toml",
    readFileSync("wrangler.toml", "utf8")
      .replace("src/cli", "node_modules/edgecog/src/cli")
      .replace(/"\.\/(src\/.*)"/, (_, path) => JSON.stringify(resolve(path)))
      .replace("[alias]", `$&\nedgecog = ${JSON.stringify(resolve("src/index.ts"))}`),
  );
  write(
    "worker/index.ts",
    `import { createBot } from "edgecog";
     import found from "./extensions/_index.ts";
     const bot = createBot({ prefix: "!", extensions: Object.values(found) });
     export const Scope = bot.Scope;
     export default bot.worker;`,
  );
  for (const [path, text] of Object.entries(files)) write(path, text);
  const link = () => {
    mkdirSync(join(root, "node_modules"), { recursive: true });
    symlinkSync(resolve("."), join(root, "node_modules/edgecog"), "junction");
  };
  return { root, config: join(root, "wrangler.toml"), write, link };
}

/** A project whose bot tells what it hears. */
export function witnessProject() {
  const project = makeProject({ "worker/extensions/_none.ts": "" });
  project.write("worker/index.ts", readFileSync("test/bots/witness.ts"));
  project.link();
  return project;
}
