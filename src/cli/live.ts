import { randomBytes } from "node:crypto";
import { dirname, join } from "node:path";
import { forEnvironment, readEnvFiles } from "../../gateway-bridge/node/env-files.ts";
import { readDiscordSettings } from "../../gateway-bridge/settings.ts";
import { buildQuickly } from "../dev/build/rebuild.ts";
import { Screen } from "../dev/console/screen.ts";
import type { DevSetup } from "../dev/session/session.ts";
import { lockState } from "../dev/session/state-lock.ts";
import { WorkerSupervisor } from "../dev/session/worker-supervisor.ts";
import { BridgeProcess, readLogLine } from "../dev/stack/bridge-process.ts";
import { LocalWorker } from "../dev/stack/local-worker.ts";
import { bindingsOf } from "../dev/stack/plans.ts";
import { logIn } from "./application.ts";
import { withProgress } from "./progress.ts";

/**
 * Runs the Worker and the bridge on this machine, against real Discord, until Ctrl-C ends the process. If the bridge's
 * process exits first, returns its exit code, or 1 if it was killed.
 */
export async function runLive({ config, state, plan }: DevSetup): Promise<number> {
  const root = dirname(config);
  const env = readEnvFiles(root, [".dev.vars", ".env"].map(forEnvironment), process.env);
  const { application } = await logIn(env);
  const { token, apiUrl } = readDiscordSettings(env);
  const screen = new Screen();
  const supervisor = new WorkerSupervisor({
    tell: (text, isProblem) => screen.tell(text, isProblem ? "red" : "dim"),
    log: (source, line) => screen.log(source, line),
  });
  if (application.interactions_endpoint_url) {
    screen.tell(
      `Discord sends this application's slash commands and clicks to ${application.interactions_endpoint_url}, so they will not come here. Put the token of a second application in .dev.vars.`,
      "yellow",
    );
  }

  // Each Discord application gets its own data folder by default, so that two bots' stored data never mixes.
  const directory = state ?? join(root, ".edgecog/live", application.id);
  const unlock = await lockState(directory, "dev");
  const shared = { DISCORD_TOKEN: token, DISCORD_API_URL: apiUrl, BRIDGE_SECRET: randomBytes(24).toString("hex") };
  const worker = new LocalWorker({
    build: await withProgress("Building the bot", () => buildQuickly(config)),
    directory,
    reachesOut: true,
    bindings: { ...shared, ...bindingsOf(plan), DISCORD_APPLICATION_ID: application.id },
    onLog: (level, message) => supervisor.log(...readLogLine(level, message)),
  });
  try {
    await worker.start();
    const settings = { ...shared, WORKER_URL: worker.url, BRIDGE_JOURNAL: join(directory, "journal.sqlite") };
    const isHosted = await worker.tool("isHosted");
    const bridge = isHosted ? undefined : new BridgeProcess(settings, (line) => supervisor.log("bridge", line));
    if (isHosted) await worker.cron();
    await supervisor.start(worker);
    screen.tell(
      `${application.name} is running on this machine. Saved files are swapped in. Ctrl-C stops it.`,
      "reset",
    );
    return (await (bridge?.exited ?? new Promise<never>(() => {}))) ?? 1;
  } finally {
    await supervisor.stop();
    await worker.stop();
    unlock();
  }
}
