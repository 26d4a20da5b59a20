import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";

/** An empty folder outside the checkout, for one test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-scratch-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** Starts the command with no terminal, and with none of this machine's settings. */
export function spawnEdgecog(args, { cwd = scratch(), env, node = [], input } = {}) {
  const { PATH, SystemRoot, NODE_COMPILE_CACHE } = process.env;
  const child = spawn(process.execPath, [...node, resolve("src/cli/main.ts"), ...args], {
    cwd,
    env: { PATH, SystemRoot, NODE_COMPILE_CACHE, ...env },
    stdio: [input === undefined ? "ignore" : "pipe", "pipe", "pipe"],
  });
  child.stdin?.end(input);
  const exited = once(child, "close").then(([code]) => code);
  const run = { pid: child.pid, stdout: "", stderr: "", exited, stop: () => (child.kill() && exited) || exited };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      run[name] += text;
    });
  }
  onTestFinished(run.stop);
  return run;
}

export async function edgecog(args, options) {
  const run = spawnEdgecog(args, options);
  return { code: await run.exited, stdout: run.stdout, stderr: run.stderr };
}
