import { execFile } from "node:child_process";

export function chat(lines, ...args) {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, said: stdout.split("\n").slice(0, -1), stderr });
    execFile(process.execPath, ["src/cli/main.ts", "dev", ...args], done).stdin.end(lines.join("\r\n"));
  });
}
