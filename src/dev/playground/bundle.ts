import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import type { Assets } from "./assets.ts";

const PAGE = fileURLToPath(new URL("page/", import.meta.url));

/** Builds the page, with its libraries, in memory. */
export async function bundlePage(): Promise<Assets> {
  const { outputFiles, metafile } = await build({
    absWorkingDir: PAGE,
    metafile: true,
    entryPoints: ["index.html", "icon.svg", "main.tsx", { in: "styles/index.css", out: "main" }],
    loader: { ".html": "copy", ".svg": "copy" },
    ...{ bundle: true, minify: true, format: "esm", target: "es2022", outdir: "out", write: false, logLevel: "silent" },
  });
  const assets: Assets = new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
  return assets.set("licences.txt", Buffer.from(licencesOf(Object.keys(metafile.inputs))));
}

/** Returns the licence notices of the bundled libraries, which must be distributed with the bundle. */
function licencesOf(inputs: string[]): string {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].map((folder) => {
    const read = (file: string): string => readFileSync(join(PAGE, folder, file), "utf8");
    const { name, version, license } = JSON.parse(read("package.json"));
    const files = readdirSync(join(PAGE, folder)).filter((file) => /^(?:licen[cs]e|notice)/i.test(file));
    return [`${name} ${version} (${license})`, ...files.map(read)].join("\n\n");
  });
  return notices.join("\n\n");
}
