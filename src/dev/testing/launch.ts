import { afterAll, inject, onTestFailed, onTestFinished } from "vitest";
import { chosenEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import type { Build } from "../build/build.ts";
import { findConfig } from "../build/config.ts";
import { buildQuickly } from "../build/rebuild.ts";
import { bindingsOf } from "../stack/plans.ts";
import type { Stack, StackOptions } from "../stack/stack.ts";
import type { TestOptions } from "./options.ts";
import { testBot } from "./test-bot.ts";
import { TestStack } from "./test-stack.ts";
import type { TestBot } from "./types.ts";

/** Further options, which only edgecog's own tests use. */
export interface LaunchExtras
  extends Partial<Pick<StackOptions, "build" | "discord" | "bridge" | "onLog" | "machine">> {
  /** Where the bridge runs. */
  bridgeIn?: "this process" | "its own process" | "none";
  /** Called before anything starts, with the bot and its stack: the local Discord, the Worker and the bridge. */
  prepare?(bot: TestBot, stack: Stack): unknown;
}

const builds = new Map<string, Promise<Build>>();
/**
 * The previous test's `Stack`, with its data cleared. Its workerd is still running, so that the next test can reuse it.
 */
let spare: Stack | undefined;

export async function stopSpare(): Promise<void> {
  const stack = spare;
  spare = undefined;
  await stack?.stop();
}

attempt(() => afterAll(stopSpare));

/**
 * Calls a function of vitest, which throws outside a test or a test file. Returns `undefined` if the call throws, and
 * otherwise its result or `true`.
 */
function attempt<T>(call: () => T): NonNullable<T> | true | undefined {
  try {
    return call() ?? true;
  } catch {
    return undefined;
  }
}

function buildOnce({ config: given, main, environment = chosenEnvironment() }: TestOptions): Promise<Build> {
  const config = findConfig(given);
  const key = JSON.stringify([config, main, environment]);
  const build = builds.get(key) ?? buildQuickly(config, main, environment);
  builds.set(key, build);
  return build;
}

function printChatOnFailure(rig: TestStack): void {
  let isWatched: unknown;
  rig.onAction = () => {
    if (isWatched) return;
    isWatched = attempt(() => {
      onTestFailed(() => console.error(`The chat:\n${rig.transcript}`));
      onTestFinished(() => {
        isWatched = false;
      });
    });
  };
  rig.onAction();
}

export async function launch(options: TestOptions, extras: LaunchExtras = {}): Promise<TestBot> {
  const { rateLimits = false, failOnError = true, shared = false } = options;
  const defaults = attempt(() => ({ ...inject("edgecog") })) as Pick<TestOptions, "replay" | "plan"> | undefined;
  const { replay = defaults?.replay ?? "never" } = options;
  const { plan } = { ...defaults, ...options };
  const env = { EDGECOG_COUNT_ROWS: "1", EDGECOG_REPLAY: replay, ...bindingsOf(plan), ...options.env };
  if (replay !== "always" && replay !== "never")
    throw new Error(`\`replay\` is ${JSON.stringify(replay)}. Give "always" or "never".`);
  const { bridgeIn = "this process", prepare, ...more } = extras;
  const stopped = new AbortController();
  let end = async (): Promise<void> => {};
  const stop = (): Promise<void> => (stopped.signal.aborted ? Promise.resolve() : end());
  if (!shared && !attempt(() => onTestFinished(stop)))
    throw new Error(
      "startBot was called outside a test. In beforeAll, pass `shared: true`, and call `stop` in afterAll.",
    );

  const build = more.build ?? (await buildOnce(options));
  // A stack on a simulated machine neither takes over the spare workerd nor leaves a spare behind.
  const from = more.machine ? undefined : spare;
  if (from) spare = undefined;
  const rig = new TestStack(
    { ...more, build, from, env, standIns: options.bindings, discord: { rateLimits, ...more.discord } },
    failOnError,
  );
  const { stack } = rig;
  const bot = testBot(rig, stopped.signal, stop, (main) =>
    buildOnce({ config: build.config, environment: build.environment, main }),
  );
  end = async () => {
    stopped.abort(new Error("The bot has been stopped. Await what a test does with it."));
    if (more.machine) await stack.stop();
    else if (await stack.vacate()) {
      await stopSpare();
      spare = stack;
    }
    rig.check();
    rig.faults.check();
  };
  printChatOnFailure(rig);
  try {
    await prepare?.(bot, stack);
    await options.before?.(bot);
    await stack.startWorker();
    if (bridgeIn === "none") return bot;
    stack.bridge = await stack.hostedBridge();
    stack.bridge ??= bridgeIn === "this process" ? stack.runBridgeHere() : stack.spawnBridge();
    await bot.idle();
    await bot.usage();
    return bot;
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
}
