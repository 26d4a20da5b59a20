import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";

/** The file stays when `edgecog serve` has ended, and so also marks the folder as a real bot's. */
const LOCK = "serve.lock";

/** Keeps a second `edgecog serve` from a folder of data, until this process ends in whatever way, or calls the result. */
export async function lockState(folder: string): Promise<() => void> {
  const { DatabaseSync } = await import("node:sqlite");
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const lock = new DatabaseSync(join(folder, LOCK));
  try {
    lock.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    return () => lock.close();
  } catch {
    lock.close();
    throw new Fatal(
      `Another \`edgecog serve\` is using ${folder}. Stop it first, or choose another folder with --state.`,
    );
  }
}

/** Throws if the folder is a served bot's. A local tool would do that bot's due work in a stand-in for Discord, and so lose it. */
export function refuseServedState(folder: string | undefined): void {
  if (folder === undefined || !existsSync(join(folder, LOCK))) return;
  throw new Fatal(
    `${folder} has the data of \`edgecog serve\`, which no other subcommand may open. To reach that bot, run it, leave --state out, and set WORKER_URL to its address.`,
  );
}
