import { execFile } from "node:child_process";
import { hash } from "node:crypto";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import type { SourceMapPayload } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { promisify, stripVTControlCharacters } from "node:util";
import { WRANGLER_BIN } from "./toolchain.ts";

/** The kinds of module that a Worker can have, keyed by the content type with which wrangler uploads each. */
const MODULE_TYPES = {
  "application/javascript+module": "ESModule",
  "application/javascript": "CommonJS",
  "application/wasm": "CompiledWasm",
  "application/octet-stream": "Data",
  "text/plain": "Text",
} as const;

/** A file that the Worker imports, and that is not part of its bundle. */
export interface Module {
  name: string;
  type: (typeof MODULE_TYPES)[keyof typeof MODULE_TYPES];
  base64: string;
}

/** A Worker as `wrangler deploy` would upload it, but not minified. */
export interface Build {
  /** The path of the Worker's wrangler configuration. */
  config: string;
  /** The wrangler environment that was built, if any. */
  environment?: string | undefined;
  code: string;
  modules?: Module[];
  /** The source map, whose sources are absolute paths. */
  map?: SourceMapPayload;
}

/** Parses a source map, and makes its source paths absolute by resolving them against `folder`. */
export function readMap(json: string, folder: string): SourceMapPayload {
  const map: SourceMapPayload = JSON.parse(json);
  return {
    ...map,
    sourceRoot: "",
    sourcesContent: [],
    sources: map.sources.map((path) => resolve(folder, path ?? "")),
  };
}

/** Returns a hash that is equal for two builds with the same code and modules. */
export function digestOf({ code, modules }: Build): string {
  return hash("sha1", modules?.length ? code + JSON.stringify(modules) : code);
}

/**
 * Parses the multipart form that wrangler would upload. Returns the main module's name and code, and the other modules.
 */
async function readUpload(body: Buffer): Promise<{ main: string; code: string; modules: Module[] }> {
  const boundary = body.subarray(2, body.indexOf("\r\n")).toString();
  const headers = { "content-type": `multipart/form-data; boundary=${boundary}` };
  const form = await new Response(body, { headers }).formData();
  const { main_module: main } = JSON.parse(form.get("metadata") as string);
  const modules: Module[] = [];
  for (const [name, file] of form) {
    if (typeof file === "string" || name === main || !Object.hasOwn(MODULE_TYPES, file.type)) continue;
    const type = MODULE_TYPES[file.type as keyof typeof MODULE_TYPES];
    modules.push({ name, type, base64: Buffer.from(await file.arrayBuffer()).toString("base64") });
  }
  return { main, code: await (form.get(main) as File).text(), modules };
}

/**
 * Environment variables that turn off wrangler's metrics, error reports and banner, so that a dry run uses no network.
 */
export const OFFLINE = {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_HIDE_BANNER: "true",
};

/**
 * Builds with wrangler itself, so that what runs locally is what would be deployed. `main` replaces the entry module.
 */
export async function buildWorker(config: string, main?: string, environment?: string): Promise<Build> {
  const outdir = await mkdtemp(join(tmpdir(), "edgecog-build-"));
  const args = [
    "deploy",
    ...(main ? [resolve(main)] : []),
    "--dry-run",
    "--minify=false",
    "--config",
    resolve(config),
    `--env=${environment ?? ""}`,
    "--outdir",
    outdir,
    "--outfile",
    join(outdir, "upload"),
  ];
  try {
    await promisify(execFile)(process.execPath, [WRANGLER_BIN, ...args], {
      cwd: dirname(config),
      env: { ...process.env, ...OFFLINE, WRANGLER_LOG_PATH: outdir },
    });
    const { main: script, code, modules } = await readUpload(await readFile(join(outdir, "upload")));
    const map = await readFile(join(outdir, `${script}.map`), "utf8").then(
      (json) => readMap(json, outdir),
      () => undefined,
    );
    return { config: resolve(config), environment, code, modules, map };
  } catch (error) {
    const output = stripVTControlCharacters((error as { stderr?: string }).stderr || String(error));
    throw new Error(`The Worker does not build.\n${output.replace(/^.*Logs were written.*$/m, "").trim()}`);
  } finally {
    await rm(outdir, { recursive: true, force: true });
  }
}
