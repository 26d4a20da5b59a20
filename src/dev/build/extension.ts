import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { dirname, extname, join, resolve } from "node:path";
import type { BuildFailure, Loader, Plugin } from "esbuild";
import { FOR_WORKERS } from "./rebuild.ts";
import { esbuild } from "./toolchain.ts";

/**
 * Matches the parts of `ctx` that a pushed extension cannot use. The guest would refuse them only when they are called,
 * so the build looks for them and tells the author at the push.
 */
const UNSUPPORTED = /\bctx\.(?:sql|stream|bot|use|setPresence|setPrefixes)\b/;
const FIX = "Deploy the extension with the bot instead.";

const forGuest: Plugin = {
  name: "edgecog",
  setup(build) {
    // The guest's code must come from the same copy of edgecog that the extension imports.
    build.onResolve({ filter: /^edgecog:guest$/ }, async ({ resolveDir, kind }) => {
      const { path, errors } = await build.resolve("edgecog", { resolveDir, kind });
      return errors.length > 0 ? { errors } : { path: join(dirname(path), `uploads/guest/index${extname(path)}`) };
    });
    build.onResolve({ filter: /^edgecog\// }, ({ path }) =>
      path === "edgecog/http" ? undefined : { errors: [{ text: `A pushed extension cannot import ${path}. ${FIX}` }] },
    );
    build.onLoad({ filter: /\.[cm]?[jt]sx?$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      if (!UNSUPPORTED.test(source) || !/["']edgecog["']/.test(source)) return undefined;
      const loader = extname(path).replace(/^\.[cm]?/, "") as Loader;
      const { code } = await esbuild.transform(source, { loader, minifyWhitespace: true, legalComments: "none" });
      const [used] = (/from"edgecog"/.test(code) && UNSUPPORTED.exec(code)) || [];
      return used ? { errors: [{ text: `${path} uses ${used}, which a pushed extension cannot. ${FIX}` }] } : undefined;
    });
  },
};

/** Bundles the extension that a file exports into one module, with the parts of edgecog that its guest needs. */
export async function buildExtension(file: string): Promise<string> {
  const path = resolve(file);
  if (!existsSync(path)) throw new Error(`There is no ${file}. Give the file that exports the extension.`);
  const contents = `import { serve } from "edgecog:guest"; import given from ${JSON.stringify(path)}; export default serve(given);`;
  try {
    const { outputFiles } = await esbuild.build({
      ...FOR_WORKERS,
      stdin: { contents, resolveDir: dirname(path), sourcefile: "edgecog push" },
      minify: true,
      plugins: [forGuest],
    });
    return outputFiles[0]?.text ?? "";
  } catch (error) {
    const problems = await esbuild.formatMessages((error as BuildFailure).errors ?? [], {
      kind: "error",
      color: false,
    });
    throw new Error(`${file} does not build.\n${problems.join("").trim() || error}`);
  }
}
