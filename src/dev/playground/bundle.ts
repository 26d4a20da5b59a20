import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import type { Assets } from "./assets.ts";

/** Builds the page, with its libraries, in memory. */
export async function bundlePage(): Promise<Assets> {
  const { outputFiles } = await build({
    absWorkingDir: fileURLToPath(new URL("page/", import.meta.url)),
    entryPoints: ["index.html", "icon.svg", "main.tsx", { in: "styles/index.css", out: "main" }],
    loader: { ".html": "copy", ".svg": "copy" },
    ...{ bundle: true, minify: true, format: "esm", target: "es2022", outdir: "out", write: false, logLevel: "silent" },
  });
  return new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
}
