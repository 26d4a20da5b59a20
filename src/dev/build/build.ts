import { execFile } from "node:child_process";
import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import type { SourceMapPayload } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify, stripVTControlCharacters } from "node:util";
import { WRANGLER_BIN } from "./toolchain.ts";

/** A Worker as `wrangler deploy` would upload it, but not minified. */
export interface Build {
  /** The path of its wrangler.toml. */
  config: string;
  code: string;
  /** Its sources are absolute paths. */
  map?: SourceMapPayload;
}

/** `folder` is the one that the map's paths start from. */
export function readMap(json: string, folder: string): SourceMapPayload {
  const map: SourceMapPayload = JSON.parse(json);
  return {
    ...map,
    sourceRoot: "",
    sourcesContent: [],
    sources: map.sources.map((path) => resolve(folder, path ?? "")),
  };
}

/** Keeps wrangler from calling out. */
export const OFFLINE = {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_HIDE_BANNER: "true",
};

/** Builds with wrangler itself, so that what runs locally is what would be deployed. `main` replaces the entry module. */
export async function buildWorker(config: string, main?: string): Promise<Build> {
  const outdir = await mkdtemp(join(tmpdir(), "edgecog-build-"));
  const args = [
    "deploy",
    ...(main ? [resolve(main)] : []),
    "--dry-run",
    "--minify=false",
    "--config",
    resolve(config),
    "--outdir",
    outdir,
  ];
  try {
    await promisify(execFile)(process.execPath, [WRANGLER_BIN, ...args], {
      cwd: dirname(config),
      env: { ...process.env, ...OFFLINE, WRANGLER_LOG_PATH: outdir },
    });
    const script = (await readdir(outdir)).find((file) => file.endsWith(".js")) ?? "index.js";
    const map = await readFile(join(outdir, `${script}.map`), "utf8").then(
      (json) => readMap(json, outdir),
      () => undefined,
    );
    return { config: resolve(config), code: await readFile(join(outdir, script), "utf8"), map };
  } catch (error) {
    const output = stripVTControlCharacters((error as { stderr?: string }).stderr || String(error));
    throw new Error(`The Worker does not build.\n${output.replace(/^.*Logs were written.*$/m, "").trim()}`);
  } finally {
    await rm(outdir, { recursive: true, force: true });
  }
}
