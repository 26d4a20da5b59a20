// The child process that runs workerd for `edgecog serve`, and fires the cron triggers. It ends workerd when its parent
// disconnects or is killed.
import { Cron } from "croner";
import type { V4MiniflareOptions } from "miniflare";
import { reasonOf } from "../../../gateway-bridge/fatal.ts";
import type { Build } from "../../dev/build/build.ts";
import { registryFor } from "../../dev/build/other-workers.ts";
import { readSettings } from "../../dev/build/settings.ts";
import { withSources } from "../../dev/build/source-map.ts";
import { miniflare } from "../../dev/build/toolchain.ts";
import { workerOptionsOf } from "../../dev/build/worker-options.ts";
import { migrateD1 } from "../../dev/stack/d1-migrations.ts";
import { explainStart } from "../../dev/stack/local-worker.ts";
import { isRecord, parseJson } from "../../protocol/index.ts";
import { log } from "./log.ts";

const EVERY_MINUTE = "* * * * *";

export interface Orders {
  build: Build;
  directory: string;
  host: string;
  port: number;
  bindings: Record<string, string>;
}

/** What this process tells its parent after the start: the Worker's URL, or why the Worker did not start. */
export type StartOutcome = { url: string } | { problem: string };

function logWorker(level: string, message: string, build: Build): void {
  const own = message.startsWith('{"level":') && parseJson(withSources(message, build, true));
  log("worker", { level, event: "output", ...(isRecord(own) ? own : { message: withSources(message, build) }) });
}

async function start({ build, directory, host, port, bindings }: Orders): Promise<string> {
  const configured = workerOptionsOf(build, { isProduction: true });
  const options = {
    ...{ ...configured, host, port, cf: false, resourcePersistencePath: directory },
    bindings: { ...configured.bindings, ...bindings },
    ...registryFor(configured),
    handleStructuredLogs: ({ level, message }: { level: string; message: string }) => logWorker(level, message, build),
    unsafeHandleRuntimeRestart() {
      log("serve", { level: "warn", event: "restarted", message: "workerd had died, and has been started again." });
      void fire();
    },
  };
  const workerd = new miniflare.Miniflare(miniflare.convertV4MiniflareOptions(options as V4MiniflareOptions));
  process.once("disconnect", () => void workerd.dispose().finally(() => process.exit()));
  async function fire(cron = EVERY_MINUTE): Promise<void> {
    try {
      await (await workerd.getWorker()).scheduled({ cron, scheduledTime: new Date() });
    } catch (error) {
      log("serve", { level: "warn", event: "cron-failed", message: reasonOf(error) });
    }
  }
  const { origin } = await workerd.ready.catch((error: Error) => explainStart(error, build));
  await migrateD1(workerd, build, Object.keys(configured.d1Databases ?? {}));
  const { crons = [] } = readSettings(build.config, build.environment).triggers;
  // Schedules the configured cron triggers, or else one for every minute. `alternativeWeekdays` counts the days of the
  // week as Cloudflare does, from 1 for Sunday.
  for (const cron of crons.length > 0 ? crons : [EVERY_MINUTE])
    new Cron(cron, { timezone: "UTC", alternativeWeekdays: true }, () => fire(cron));
  void fire();
  return origin;
}

process.once("message", (orders: Orders) =>
  start(orders).then(
    (url) => process.send?.({ url } satisfies StartOutcome),
    (error: Error) => process.send?.({ problem: error.message } satisfies StartOutcome),
  ),
);
