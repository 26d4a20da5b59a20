import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { OFFLINE } from "../../dev/build/build.ts";
import { WRANGLER_BIN } from "../../dev/build/toolchain.ts";

/** Runs the project's own wrangler, whose output goes to standard error. Without `input`, it can prompt, as for a login. */
async function wrangler(config: string, args: string[], env: object, input?: string): Promise<void> {
  const child = spawn(process.execPath, [WRANGLER_BIN, ...args, "--config", config], {
    cwd: dirname(config),
    // Without this, wrangler's debug log would have the bodies of its requests.
    env: { ...process.env, ...env, WRANGLER_LOG_SANITIZE: "true" },
    stdio: [input === undefined ? "inherit" : "pipe", 2, 2],
  });
  child.stdin?.on("error", () => {}).end(input);
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`\`wrangler ${args.join(" ")}\` failed, for the reason above.`);
}

export function rehearse(config: string): Promise<void> {
  return wrangler(config, ["deploy", "--dry-run"], OFFLINE);
}

/** Gives the Worker's address on workers.dev or on a domain of its own, if it has one. */
export async function upload(config: string): Promise<string | undefined> {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-deploy-"));
  const output = join(folder, "output.jsonl");
  try {
    await wrangler(config, ["deploy"], { WRANGLER_OUTPUT_FILE_PATH: output });
    const lines = existsSync(output) ? readFileSync(output, "utf8").trim().split("\n") : [];
    const targets: string[] = lines.flatMap((line) => JSON.parse(line).targets ?? []);
    const domain = targets.map((target) => /^(\S+) \(custom domain/.exec(target)?.[1]).find(Boolean);
    return targets.find((target) => target.startsWith("https://")) ?? (domain && `https://${domain}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** They go by a pipe, and so are in no argument and no file. */
export function putSecrets(config: string, secrets: Record<string, string>): Promise<void> {
  return wrangler(config, ["secret", "bulk"], {}, JSON.stringify(secrets));
}
