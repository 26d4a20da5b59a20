import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { extname } from "node:path";
import { createInterface } from "node:readline";
import type { Health } from "../../../gateway-bridge/metrics.ts";

const MAIN = new URL(`../../../gateway-bridge/main${extname(import.meta.filename)}`, import.meta.url);

export interface LogLine {
  level: string;
  event: string;
  message: string;
}

/** What the Worker has written, which may be a line of the hosted bridge's. */
export function readLogLine(level: string, message: string): [source: "worker" | "bridge", line: LogLine] {
  return /^\{"level":"\w+","source":"bridge"/.test(message)
    ? ["bridge", JSON.parse(message)]
    : ["worker", { level, event: "output", message }];
}

/** The real bridge, in a process of its own. It ends when this process does. */
export class BridgeProcess {
  readonly #child: ChildProcess;
  readonly #isMain: boolean;
  /** Its exit code, or `null` if a signal ended it. */
  readonly exited: Promise<number | null>;
  /** The address of its `/health` and `/metrics`. */
  readonly url: Promise<string>;

  /** `command` is another module that runs it, with its arguments. */
  constructor(settings: Record<string, string>, onLog: (line: LogLine) => void, command: string[] = []) {
    const [main = MAIN, ...args] = command;
    this.#isMain = main === MAIN;
    // Only these settings: the user's own, for a real bot, must not reach a local one.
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
    createInterface(this.#child.stderr as NodeJS.ReadableStream).on("line", (line) =>
      onLog(line.startsWith("{") ? JSON.parse(line) : { level: "error", event: "output", message: line }),
    );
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
    // One that a command of its own has started takes no such message.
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
