import { setFlagsFromString } from "node:v8";
import { Fatal } from "./fatal.ts";
import { NodeClock } from "./node/clock.ts";
import { hintOnEnvironment, readEnvironment } from "./node/env-files.ts";
import { jsonLog } from "./node/log.ts";
import { NodeBridge } from "./node/node-bridge.ts";
import { readSettings } from "./settings.ts";

// Almost all that the bridge allocates is garbage at once. Left alone, V8 would grow to 300 MiB before collecting it.
setFlagsFromString("--semi-space-growth-factor=1");
setFlagsFromString("--heap-growing-percent=100");
// The bridge's garbage collections are so small that waking threads for them costs more than it saves.
setFlagsFromString("--no-parallel-scavenge");

let log = jsonLog([]);
try {
  // A parent process that forks the bridge passes every setting, so no `.env` file is read.
  const settings = readSettings(process.env.EDGECOG_FORKED ? process.env : readEnvironment());
  log = jsonLog([settings.token, settings.secret]);
  const clock = new NodeClock();
  if (process.env.EDGECOG_FORKED) {
    clock.skipTo(Number(process.env.EDGECOG_SKIPPED ?? 0));
    process.on("message", (skipped: number) => {
      clock.skipTo(skipped);
      process.send?.(skipped);
    });
  }
  const bridge = new NodeBridge(settings, log, clock);
  // "disconnect" is emitted when a parent process exits.
  for (const event of ["SIGINT", "SIGTERM", "disconnect"]) process.on(event, () => bridge.stop());
  // Tells a parent process the base URL under which `/health` and `/metrics` are served.
  void bridge.monitorUrl.then((url) => process.send?.(url));
  await bridge.run();
  log("info", "stopped", "Stopped. A bridge that starts on this journal within minutes will miss nothing.");
  process.exit(0);
} catch (error) {
  if (error instanceof Fatal) log("error", "fatal", error.message + hintOnEnvironment(error));
  else log("error", "crash", String(error instanceof Error ? error.stack : error));
  process.exit(error instanceof Fatal ? error.exitCode : 1);
}
