import { existsSync } from "node:fs";
import { join } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";

/** The file stays when `edgecog serve` has ended, and so also marks the folder as a real bot's. */
const LOCK = "serve.lock";

/** Throws if the folder is a served bot's. A local tool would do that bot's due work in a stand-in for Discord, and so lose it. */
export function refuseServedState(folder: string | undefined): void {
  if (folder === undefined || !existsSync(join(folder, LOCK))) return;
  throw new Fatal(
    `${folder} has the data of \`edgecog serve\`, which no other subcommand may open. To reach that bot, run it, leave --state out, and set WORKER_URL to its address.`,
  );
}
