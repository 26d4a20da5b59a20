import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { extname } from "node:path";
import { createInterface } from "node:readline";
import type { Health } from "../../../gateway-bridge/metrics.ts";
import { parseJson } from "../../protocol/index.ts";

const MAIN = new URL(`../../../gateway-bridge/main${extname(import.meta.filename)}`, import.meta.url);

export interface BridgeLogLine {
  level: string;
  event: string;
  message: string;
}

/** Tells whether a line of the Worker's output came from the hosted bridge or from the bot, and parses it. */
export function readLogLine(level: string, message: string): [source: "worker" | "bridge", line: BridgeLogLine] {
  return /^\{"level":"\w+","source":"bridge"/.test(message)
    ? ["bridge", JSON.parse(message)]
    : ["worker", { level, event: "output", message }];
}

/** Runs the real bridge in a child process, which ends when this process ends. */
export class BridgeProcess {
  readonly #child: ChildProcess;
  readonly #isMain: boolean;
  /** Resolves with the exit code, or with `null` if a signal ended the process. */
  readonly exited: Promise<number | null>;
  /** The URL under which the bridge serves `/health` and `/metrics`. */
  readonly url: Promise<string>;

  /** `command` is a module to run instead of the bridge's main module, and then the arguments to pass. */
  constructor(settings: Record<string, string>, onLog: (line: BridgeLogLine) => void, command: string[] = []) {
    const [main = MAIN, ...args] = command;
    this.#isMain = main === MAIN;
    // The rest of the environment is not inherited, so that a real bot's settings cannot reach a local bridge.
    const { PATH, SystemRoot, NODE_COMPILE_CACHE } = process.env;
    const env = { PATH, SystemRoot, NODE_COMPILE_CACHE, EDGECOG_FORKED: "1", BRIDGE_PORT: "0", ...settings };
    this.#child = fork(main, args, {
      env,
      execArgv: ["--disable-warning=ExperimentalWarning"],
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    this.exited = once(this.#child, "close").then(([code]) => code);
    this.url = Promise.race([
      once(this.#child, "message").then(([url]) => url),
      this.exited.then((code) => Promise.reject(new Error(`The bridge ended with code ${code}.`))),
    ]);
    this.url.catch(() => {});
    createInterface(this.#child.stderr as NodeJS.ReadableStream).on("line", (line) => onLog(toLogLine(line)));
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get isRunning(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  async health(): Promise<Health> {
    return (await fetch(`${await this.url}/health`)).json() as Promise<Health>;
  }

  async skipTo(skipped: number): Promise<void> {
    // The new clock offset is sent only to a running bridge of the usual main module. A bridge that a custom `command`
    // has started would never answer.
    if (!this.#isMain || !this.isRunning) return;
    await this.url;
    this.#child.send(skipped, () => {});
    await Promise.race([once(this.#child, "message"), this.exited]);
  }

  stop(signal: "SIGTERM" | "SIGKILL" = "SIGTERM"): Promise<number | null> {
    this.#child.kill(signal);
    return this.exited;
  }
}

/**
 * Parses a line of the bridge's log. A line that is not JSON is Node's own, or was cut short when the bridge was
 * killed, and is returned as an error.
 */
function toLogLine(line: string): BridgeLogLine {
  const parsed = line.startsWith("{") ? parseJson(line) : undefined;
  return (parsed as BridgeLogLine | undefined) ?? { level: "error", event: "output", message: line };
}
