import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";

/** Keeps a second run of the subcommand from a folder of data, until this process ends in whatever way, or calls the result. */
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
