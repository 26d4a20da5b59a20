import { execFileSync } from "node:child_process";

/** The resident memory of a process, in MiB. */
export function residentMiB(pid) {
  return Math.round(Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)], { encoding: "utf8" })) / 1024);
}
