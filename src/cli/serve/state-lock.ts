import { existsSync } from "node:fs";
import { join } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";

/** The lock file of `edgecog serve`. It stays after the process ends, and so marks the folder as a real bot's. */
const LOCK = "serve.lock";

/**
 * Throws if `edgecog serve` has used the folder. A local tool would run that bot's due work against the local Discord,
 * and the work would be lost.
 */
export function refuseServedState(folder: string | undefined): void {
  if (folder === undefined || !existsSync(join(folder, LOCK))) return;
  throw new Fatal(
    `${folder} has the data of \`edgecog serve\`, which no other subcommand may open. To reach that bot, run it, leave --state out, and set WORKER_URL to its address.`,
  );
}
