// Makes dist/: JavaScript, declarations and source maps for Workers and for Node, and the files that go with them.
import { execSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";

// `npm pack` in a fresh clone has neither the tools nor a Node that runs TypeScript. The install brings both, and builds.
if (process.env.npm_command === "pack" && !existsSync("node_modules/typescript")) {
  await import("./install.mjs");
  process.exit();
}
const { bundlePage } = await import("../src/dev/playground/bundle.ts");

rmSync("dist", { recursive: true, force: true });
for (const project of ["scripts/tsconfig.worker.json", "scripts/tsconfig.node.json"]) {
  // Standard output belongs to `npm pack`.
  execSync(`tsc -p ${project}`, { stdio: ["ignore", 2, 2] });
}
cpSync("src/dev/stack/entry", "dist/src/dev/stack/entry", { recursive: true });
const ASSETS = "dist/src/dev/playground/assets";
mkdirSync(ASSETS);
for (const [name, contents] of await bundlePage()) writeFileSync(`${ASSETS}/${name}`, contents);
chmodSync("dist/src/cli/main.js", 0o755);
