import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";

/**
 * Locks a folder of data for this subcommand, or throws if another process has that lock. The lock is released when the
 * returned function is called, or when this process ends in any way.
 */
export async function lockState(folder: string, subcommand: "dev" | "serve"): Promise<() => void> {
  const { DatabaseSync } = await import("node:sqlite");
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const lock = new DatabaseSync(join(folder, `${subcommand}.lock`));
  try {
    lock.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    return () => lock.close();
  } catch {
    lock.close();
    throw new Fatal(
      `Another \`edgecog ${subcommand}\` is using ${folder}. Stop it first, or choose another folder with --state.`,
    );
  }
}
