import { exec } from "node:child_process";
import { copyFileSync, lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { promisify } from "node:util";
import { MANIFEST, ROOT } from "../own-package.ts";
import { withProgress } from "../progress.ts";
import { originOf } from "./origin.ts";

const TEMPLATE = join(ROOT, "templates/bot");
const TOOLS = ["@cloudflare/workers-types", "node", "typescript", "vitest", "wrangler"];

/**
 * Matches the parts of the project template that only the hosted bridge needs, which are removed for `--bridge node`.
 */
const HOSTED = /^.*\bhostedBridge\b.*\r?\n|^# The hosted bridge[\s\S]*?"sqlite"\s+/gm;

/** Turns a folder's name into a project name that both npm and Cloudflare accept. */
function nameOf(folder: string): string {
  const name = basename(folder).normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const plain = name
    .replace(/[^a-z\d]+/g, "-")
    .slice(0, 50)
    .replace(/^-|-$/g, "");
  return plain === "edgecog" ? "edgecog-bot" : plain || "bot";
}

function filesFor(name: string, edgecog: string, isHosted: boolean): Map<string, string> {
  const manifest = {
    name,
    private: true,
    type: "module",
    scripts: {
      start: "edgecog dev --plan free",
      test: "vitest run",
      typecheck: "tsc",
      deploy: "edgecog deploy",
      ...(!isHosted && { bridge: "edgecog bridge" }),
    },
    allowScripts: { node: true, workerd: true, esbuild: true },
    pnpm: { onlyBuiltDependencies: ["node", "workerd", "esbuild"] },
    dependencies: { edgecog },
    devDependencies: Object.fromEntries(TOOLS.map((tool) => [tool, MANIFEST.devDependencies[tool]])),
  };
  const files = new Map([["package.json", `${JSON.stringify(manifest, null, 2)}\n`]]);
  for (const path of readdirSync(TEMPLATE, { recursive: true, encoding: "utf8" })) {
    if (statSync(join(TEMPLATE, path)).isDirectory()) continue;
    // Some template files are renamed, because npm leaves a .gitignore out of a package, and tools would mistake the
    // `.template` files for edgecog's own configuration.
    const target = path.replace(/^gitignore$/, ".gitignore").replace(/\.template$/, "");
    const text = readFileSync(join(TEMPLATE, path), "utf8").replaceAll("my-bot", name);
    files.set(target, isHosted ? text : text.replace(HOSTED, ""));
  }
  return files;
}

function refuseToOverwrite(folder: string, paths: string[]): void {
  const isThere = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
  const inTheWay = (path: string): string | undefined => {
    const parts = path.split(sep);
    const way = [folder, ...parts.map((_, index) => join(folder, ...parts.slice(0, index + 1)))];
    return way.find((step, index) => isThere(step) && (index === parts.length || !isFolder(step)));
  };
  const taken = [...new Set(paths.flatMap((path) => inTheWay(path) ?? []))];
  if (taken.length > 0)
    throw new Error(
      `Nothing was written, because these are there already:\n  ${taken.join("\n  ")}\nName a new folder, or move them away.`,
    );
}

/** Runs an npm command in a shell. Pass paths in `env`, where they need no quoting for any shell. */
async function npm(command: string, cwd: string, env: Record<string, string> = {}): Promise<void> {
  // The variables in which `npx` passes down the npm settings of the project that it was called in are left out,
  // because they must not apply to the new project.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(?:config_(?:local_prefix|package|call)$|package_|lifecycle_|command$)/i.test(name),
  );
  await promisify(exec)(`npm ${command} --loglevel=error`, {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
    maxBuffer: 2 ** 26,
  }).catch(({ stderr, message }) =>
    Promise.reject(
      new Error(
        `${stderr || message}\n\`npm ${command}\` failed in ${cwd}. Mend what npm reports above, and run it again there.`,
      ),
    ),
  );
}

export async function init(dir: string, { install, bridge }: { install: boolean; bridge: string }): Promise<void> {
  const folder = resolve(dir);
  const tarball = `edgecog-${MANIFEST.version}.tgz`;
  const origin = originOf();
  const dependency = origin && "spec" in origin ? origin.spec : undefined;
  const source = origin && "tarball" in origin ? origin.tarball : undefined;
  const hasTarball = source === join(folder, tarball);
  const files = filesFor(nameOf(folder), dependency ?? `file:${tarball}`, bridge === "hosted");
  refuseToOverwrite(dir, [...files.keys(), ...(dependency || hasTarball ? [] : [tarball])]);

  mkdirSync(folder, { recursive: true });
  // The tarball is kept in the project, so that a clone of the project installs on any machine.
  if (source && !hasTarball) copyFileSync(source, join(folder, tarball));
  if (!origin) {
    // `npm pack` builds a checkout of edgecog first. An installed edgecog is already built and lacks the build tools,
    // so its scripts are skipped.
    const command = ROOT.includes(`${sep}node_modules${sep}`) ? "pack --ignore-scripts" : "pack";
    await withProgress("Packing this edgecog", () => npm(command, ROOT, { npm_config_pack_destination: folder }));
  }
  for (const [path, text] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { flag: "wx" });
  }
  if (install)
    await withProgress("Installing edgecog, wrangler and vitest", () =>
      npm("install --include=dev --no-audit --no-fund", folder),
    );

  const steps = [
    ...(folder === resolve(".") ? [] : [`cd ${/^[\w./\\:-]+$/.test(dir) ? dir : `"${dir}"`}`]),
    ...(install ? [] : ["npm install"]),
    "npm start            # chat with it: try !ping",
    "npm start -- --web   # the same, in a browser",
    "npm test",
  ];
  console.log(`Your bot is ready.\n\n  ${steps.join("\n  ")}\n`);
}
