import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

// `edgecog extensions` writes a module that imports every extension in a folder. A Worker has no file system to search,
// so the `[build]` command of wrangler.toml runs this before each bundle is made.

const OUTPUT = "_index.ts";
const MODULE = /\.(m?[jt]s|[jt]sx)$/;
const SKIPPED = /^[_.]|^node_modules$|\.(d|test|spec)\.\w+$/;

/** Returns the path of each extension's module, relative to `folder`. A subfolder with an index is one extension. */
function find(folder: string, path = "."): string[] {
  const names = readdirSync(join(folder, path)).filter((name) => !SKIPPED.test(name));
  const index =
    path === "." ? undefined : names.find((name) => name.replace(MODULE, "") === "index" && name !== "index");
  return (index ? [index] : names.sort()).flatMap((name) => {
    if (statSync(join(folder, path, name)).isDirectory()) return find(folder, `${path}/${name}`);
    return MODULE.test(name) ? [`${path}/${name}`] : [];
  });
}

function listing(folder: string): string {
  const paths = new Map<string, string>();
  for (const path of find(folder)) {
    const key = path
      .slice(2)
      .replace(MODULE, "")
      .replace(/\/index$/, "");
    if (paths.has(key)) throw new Error(`${paths.get(key)} and ${path} in ${folder} are both "${key}". Rename one.`);
    paths.set(key, path);
  }
  const entries = [...paths].map(([key, path]) => [JSON.stringify(key), JSON.stringify(path)]);
  return [
    "// Made from this folder's files at each build. Do not edit it.",
    ...entries.map(([, path], n) => `import m${n} from ${path};`),
    "\nexport default {",
    ...entries.map(([key], n) => `  ${key}: m${n},`),
    "};\n",
  ].join("\n");
}

export function listExtensions(folder: string): void {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`There is no folder ${folder}. Name the one that holds the extensions, such as src/extensions.`);
  const [file, text] = [join(folder, OUTPUT), listing(folder)];
  // An unchanged file is not written, because each write would make a file watcher build again, for ever.
  if (!existsSync(file) || readFileSync(file, "utf8") !== text) writeFileSync(file, text);
}
