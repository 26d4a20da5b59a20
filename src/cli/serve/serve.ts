import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { EXIT_NEEDS_FIX, reasonOf } from "../../../gateway-bridge/fatal.ts";
import { chosenEnvironment, readEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { readDiscordSettings } from "../../../gateway-bridge/settings.ts";
import { findConfig } from "../../dev/build/config.ts";
import { buildQuickly } from "../../dev/build/rebuild.ts";
import { lockState } from "../../dev/session/state-lock.ts";
import { BridgeProcess } from "../../dev/stack/bridge-process.ts";
import { type Report, SERVED, UPLOAD_SETTING } from "../../protocol/index.ts";
import { checkIntents, logIn } from "../application.ts";
import { reportOfWorker } from "../report.ts";
import { log } from "./log.ts";
import { type Served, startWorkerProcess } from "./worker-process.ts";

const PAUSE_MS = { first: 500, most: 30_000 };

interface ServeOptions {
  state?: string;
  config?: string;
  host: string;
  port: number;
}

/**
 * Keeps a process running: whenever it dies, `start` is called after a growing pause. Returns false once `signal` has
 * aborted and the process has stopped, or true if it exits with `EXIT_NEEDS_FIX`, which is not retried.
 */
async function keepRunning(
  name: string,
  first: Served,
  start: () => Promise<Served> | Served,
  signal: AbortSignal,
): Promise<boolean> {
  let running = first;
  signal.addEventListener("abort", () => void running.stop());
  for (let pause = PAUSE_MS.first; ; pause = Math.min(2 * pause, PAUSE_MS.most)) {
    const began = Date.now();
    if (signal.aborted) await running.stop();
    const code = await running.exited;
    if (signal.aborted || code === EXIT_NEEDS_FIX) return !signal.aborted;
    if (Date.now() - began > PAUSE_MS.most) pause = PAUSE_MS.first;
    log("serve", { level: "warn", event: "restarting", message: `The ${name} has died, and is started again.` });
    try {
      await sleep(pause, undefined, { signal });
      running = await start();
    } catch (error) {
      if (!signal.aborted) log("serve", { level: "error", event: "start-failed", message: reasonOf(error) });
    }
  }
}

/**
 * Runs the bot on this machine until SIGTERM or SIGINT comes, or the Node bridge exits with `EXIT_NEEDS_FIX`. Returns
 * the exit code.
 */
export async function serve({ state, config: given, host, port }: ServeOptions): Promise<number> {
  const config = findConfig(given);
  const root = dirname(config);
  const directory = state ?? join(root, ".edgecog", ["serve", chosenEnvironment()].filter(Boolean).join("-"));
  // .dev.vars is not read, because it is meant for a test bot's token.
  const env = readEnvironment(root, [".env"]);
  const { token, apiUrl } = readDiscordSettings(env);
  const unlock = await lockState(directory, "serve");
  const { application } = await logIn(env);
  const secret = env.BRIDGE_SECRET?.trim() || randomBytes(24).toString("hex");
  const forBridge = Object.entries(env).filter(([name]) => /^(?:BRIDGE_|SHARD_COUNT$)/.test(name));
  const shared = {
    ...Object.fromEntries(forBridge),
    DISCORD_TOKEN: token,
    DISCORD_API_URL: apiUrl,
    BRIDGE_SECRET: secret,
  };
  const ids = { DISCORD_APPLICATION_ID: application.id, DISCORD_PUBLIC_KEY: application.verify_key };
  const bindings = { ...shared, ...ids, [UPLOAD_SETTING]: SERVED };
  const orders = { build: await buildQuickly(config), directory, host, port, bindings };
  const worker = await startWorkerProcess(orders);
  const url = worker.url.replace(/\/\/(?:0\.0\.0\.0|\[::\])/, "//127.0.0.1");

  const [stopping, stoppingWorker] = [new AbortController(), new AbortController()];
  for (const signal of ["SIGTERM", "SIGINT"]) process.removeAllListeners(signal).on(signal, () => stopping.abort());
  const again = (): Promise<Served> => startWorkerProcess({ ...orders, port: Number(new URL(url).port) });
  const workerEnded = keepRunning("Worker", worker, again, stoppingWorker.signal);
  try {
    if (application.interactions_endpoint_url) {
      const message = `Discord sends slash commands and clicks to ${application.interactions_endpoint_url}. Unless that leads here, clear the Interactions Endpoint URL in the Developer Portal.`;
      log("serve", { level: "warn", event: "interactions-elsewhere", message });
    }
    const { hosted, intents } = (await reportOfWorker(url, token)) as Report;
    checkIntents(application, intents);
    log("serve", {
      level: "info",
      event: "serving",
      message: `${application.name} is at ${url}, with its data in ${directory}.`,
    });
    const settings = { ...shared, WORKER_URL: url, BRIDGE_JOURNAL: join(directory, "journal.sqlite") };
    const startBridge = (): Served => new BridgeProcess(settings, (line) => log("bridge", line));
    if (!hosted) return (await keepRunning("bridge", startBridge(), startBridge, stopping.signal)) ? EXIT_NEEDS_FIX : 0;
    if (!stopping.signal.aborted) await once(stopping.signal, "abort");
    return 0;
  } finally {
    // The Worker stops last, so that the bridge can hand over the events that it has.
    stoppingWorker.abort();
    await workerEnded;
    unlock();
    log("serve", { level: "info", event: "stopped", message: "The bot has stopped." });
  }
}
