import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { OFFLINE } from "../../src/dev/build/build.ts";
import { WRANGLER_BIN } from "../../src/dev/build/toolchain.ts";

/** The KiB that `wrangler deploy` would upload, gzipped, for the bot that `edgecog init` makes. */
export function measureBundle() {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-bench-"));
  const node = (...args) =>
    execFileSync(process.execPath, args, { cwd: folder, env: { ...process.env, ...OFFLINE }, stdio: "pipe" });
  try {
    node(resolve("dist/src/cli/main.js"), "init", ".", "--no-install");
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(resolve("."), join(folder, "node_modules/edgecog"), "junction");
    node(WRANGLER_BIN, "deploy", "--dry-run", "--outdir", "out");
    return gzipSync(readFileSync(join(folder, "out/index.js"))).length / 1024;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
