import { fork } from "node:child_process";
import { once } from "node:events";
import { extname } from "node:path";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import type { Orders, StartOutcome } from "./workerd.ts";

const MAIN = new URL(`workerd${extname(import.meta.filename)}`, import.meta.url);

/** A process that `edgecog serve` keeps running. */
export interface Served {
  /** Resolves to the process's exit code, or to `null` if a signal has ended it. */
  readonly exited: Promise<number | null>;
  stop(): Promise<unknown>;
}

/**
 * Starts a child process that runs workerd, and resolves once the Worker is listening. If any one of this process, the
 * child or workerd is killed, no stray workerd is left with the data open.
 */
export async function startWorkerProcess(orders: Orders): Promise<Served & { url: string }> {
  const hasGroups = process.platform !== "win32";
  const child = fork(MAIN, { detached: hasGroups, execArgv: ["--disable-warning=ExperimentalWarning"] });
  const exited = once(child, "exit").then(([code]) => {
    try {
      if (hasGroups) process.kill(-(child.pid as number), "SIGKILL");
    } catch {
      // The process group is already empty, so there is no workerd left to kill.
    }
    return code as number | null;
  });
  const stop = (): Promise<unknown> => {
    if (child.connected) child.disconnect();
    return exited;
  };
  child.send(orders);
  const died = exited.then((code): StartOutcome[] => [{ problem: `workerd's process has ended with code ${code}.` }]);
  const [outcome] = (await Promise.race([once(child, "message"), died])) as [StartOutcome];
  if ("url" in outcome) return { url: outcome.url, exited, stop };
  await stop();
  const isPortTaken = /address already in use/i.test(outcome.problem);
  throw new Fatal(isPortTaken ? `The port ${orders.port} is in use. Choose another with --port.` : outcome.problem, 1);
}
