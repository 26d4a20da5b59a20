// Installs the dependencies if they are missing or the lockfile changed. This runs on the user's own Node
// (20 or later); the install brings the Node 24 that every npm script then runs on.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const STAMP = "node_modules/.edgecog-installed";
const lockfile = () => createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== lockfile()) {
  console.error("Installing dependencies…");
  // Standard input and output belong to the script that follows: they may be the chat.
  const { status } = spawnSync("npm install --include=dev --no-save --no-audit --no-fund --loglevel=error", {
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  if (status !== 0) {
    console.error("The install failed. Mend what npm reports above, then try again.");
    process.exit(1);
  }
  writeFileSync(STAMP, lockfile());
}
