// What each part of edgecog/http adds to a bot's bundle, minified and gzipped.
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

async function sizeWith(names: string[]): Promise<number> {
  const contents = `export { createBot } from "edgecog"; export { ${names.join()} } from "edgecog/http";`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: "." },
    bundle: true,
    minify: true,
    write: false,
    format: "esm",
    conditions: ["workerd"],
    external: ["cloudflare:*", "node:*"],
  });
  return gzipSync(outputFiles[0]?.contents ?? "").length;
}

const show = (name: string, bytes: number): void => console.log(`${name}: ${(bytes / 1024).toFixed(1)} KiB`);

const client = await sizeWith(["createClient"]);
show("createClient", client - (await sizeWith([])));
for (const name of ["retry", "logger", "tokenRefresh", "addressGuard", "digestAuth", "cookieJar"])
  show(name, (await sizeWith(["createClient", name])) - client);
