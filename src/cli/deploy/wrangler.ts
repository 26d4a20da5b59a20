import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { chosenEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { OFFLINE } from "../../dev/build/build.ts";
import { WRANGLER_BIN } from "../../dev/build/toolchain.ts";
import { UPLOAD_SETTING } from "../../protocol/index.ts";
import { readWranglerConfig } from "../wrangler-settings.ts";

/**
 * Runs the project's own wrangler, with its output on standard error, and throws if it fails. `input` is piped to it.
 * Without `input`, wrangler can prompt the user, for example to log in.
 */
async function wrangler(
  config: string,
  args: string[],
  env: object,
  { input, options = [] }: { input?: string; options?: string[] } = {},
): Promise<void> {
  // `--env` is passed even if it is empty, or wrangler would warn that no environment has been chosen.
  const target = ["--config", config, `--env=${chosenEnvironment() ?? ""}`];
  const child = spawn(process.execPath, [WRANGLER_BIN, ...args, ...options, ...target], {
    cwd: dirname(config),
    // WRANGLER_LOG_SANITIZE keeps the bodies of wrangler's requests, which can hold secrets, out of its debug log.
    env: { ...process.env, ...env, WRANGLER_LOG_SANITIZE: "true" },
    stdio: [input === undefined ? "inherit" : "pipe", 2, 2],
  });
  child.stdin?.on("error", () => {}).end(input);
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`\`wrangler ${args.join(" ")}\` failed, for the reason above.`);
}

export function rehearse(config: string, options: string[]): Promise<void> {
  return wrangler(config, ["deploy", "--dry-run"], OFFLINE, { options });
}

/** What `wrangler deploy` has uploaded. */
export interface DeployedUpload {
  /**
   * A random name for this upload. The Worker has it in `UPLOAD_SETTING`, so a deploy can tell when the new code
   * answers.
   */
  name: string;
  /** The Worker's URL on workers.dev or on a custom domain, if it has one. */
  address: string | undefined;
}

/**
 * Runs `wrangler deploy`, and returns `undefined` if nothing was uploaded. The exit code does not tell, because
 * wrangler exits with 0 when the user declines one of its questions.
 */
export async function upload(config: string, more: string[]): Promise<DeployedUpload | undefined> {
  const folder = mkdtempSync(join(tmpdir(), "edgecog-deploy-"));
  const output = join(folder, "output.jsonl");
  const name = randomUUID();
  // Unless the user has chosen a strategy, Durable Objects are told to take the new code at once. By default a busy
  // scope would go on with the old code for five minutes, and drop the events of new listeners.
  const hasStrategy = readWranglerConfig(config).durable_objects.code_update_strategy !== undefined;
  const isChosen = more.some((option) => option.startsWith("--durable-objects-code-update-mode"));
  const strategy = hasStrategy || isChosen ? [] : ["--durable-objects-code-update-mode", "immediate"];
  try {
    await wrangler(
      config,
      ["deploy"],
      { WRANGLER_OUTPUT_FILE_PATH: output },
      { options: [...more, "--var", `${UPLOAD_SETTING}:${name}`, ...strategy] },
    );
    const lines = existsSync(output) ? readFileSync(output, "utf8").trim().split("\n") : [];
    const deployed = lines.map((line) => JSON.parse(line)).find((entry) => entry.type === "deploy" && entry.version_id);
    if (!deployed) return undefined;
    const targets: string[] = deployed.targets ?? [];
    const domain = targets.map((target) => /^(\S+) \(custom domain/.exec(target)?.[1]).find(Boolean);
    return {
      name,
      address: targets.find((target) => target.startsWith("https://")) ?? (domain && `https://${domain}`),
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Sets the Worker's secrets. They are sent through a pipe, so that they appear in no command line and no file. */
export function putSecrets(config: string, secrets: Record<string, string>): Promise<void> {
  return wrangler(config, ["secret", "bulk"], {}, { input: JSON.stringify(secrets) });
}
