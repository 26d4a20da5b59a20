import { execFile } from "node:child_process";

/** Runs what `npm run sim` runs, with these arguments, and returns its exit code and its output. */
export function sim(...args) {
  return new Promise((resolve) =>
    execFile(process.execPath, ["test/sim/main.ts", ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, lines: stdout.trimEnd().split("\n"), stderr }),
    ),
  );
}
