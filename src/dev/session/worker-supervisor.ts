import { within } from "../../values/timers.ts";
import type { BridgeLogLine } from "../stack/bridge-process.ts";
import { type LocalWorker, OWN_LINE } from "../stack/local-worker.ts";
import { hotReload } from "./hot-reload.ts";

/** How long a restart waits for newly saved code that is still starting, before it kills workerd anyway. */
const SWAP_GRACE_MS = 4000;

export interface SupervisorListener {
  tell(text: string, isProblem?: boolean): void;
  log(source: "worker" | "bridge", line: BridgeLogLine): void;
  /** Called when workerd is about to be killed, for a restart or to run newly saved code. */
  killed?(): void;
  /**
   * Called once saved code has been built and started, has failed, or has turned out to be unchanged. If the saved code
   * is not running, `problem` says why.
   */
  saved?(problem?: string): void;
}

/**
 * Stands in for Cloudflare and for deploys: it fires the cron trigger each minute, and restarts the Worker with the new
 * code when a source file is saved (a swap).
 */
export class WorkerSupervisor {
  readonly #listener: SupervisorListener;
  #restarting = false;
  #swap: PromiseWithResolvers<void> | undefined;
  /**
   * Settles when workerd is up again after the last restart. Newly saved code waits for it, so that two starts do not
   * overlap.
   */
  #starting: Promise<void> | undefined;
  #cron: NodeJS.Timeout | undefined;
  #stopWatching: (() => Promise<void>) | undefined;

  constructor(listener: SupervisorListener) {
    this.#listener = listener;
  }

  /** Whether the Worker is being restarted, or given new code. */
  get isDown(): boolean {
    return this.#restarting || this.isSwapping;
  }

  get isSwapping(): boolean {
    return this.#swap !== undefined;
  }

  log(source: "worker" | "bridge", line: BridgeLogLine): void {
    // The bridge's warnings are dropped while the Worker is down on purpose, because they tell the user nothing new.
    if (source === "bridge" && line.level === "warn" && this.isDown) return;
    this.#listener.log(source, { ...line, message: readable(line.message) });
  }

  async start(worker: LocalWorker): Promise<void> {
    const { tell, saved } = this.#listener;
    this.#stopWatching = hotReload(worker, {
      swapping: async () => {
        await this.#starting?.catch(() => {});
        this.#swap = Promise.withResolvers();
        this.#listener.killed?.();
      },
      swapped: (ms) => {
        this.#endSwap();
        tell(`New code is running, after ${(ms / 1000).toFixed(1)} s.`);
        saved?.();
      },
      unchanged: () => saved?.(),
      failed: ({ message }) => {
        this.#endSwap();
        tell(`${message}\nThe last good code is still running.`, true);
        saved?.(message);
      },
    });
    this.#scheduleCron(worker);
    await worker.cron();
  }

  /**
   * Kills workerd, starts it again, and waits for `settle`. Newly saved code that is still starting gets
   * `SWAP_GRACE_MS` to finish. After that it is abandoned for the last good code.
   */
  async restart(worker: LocalWorker, settle: () => Promise<unknown>): Promise<void> {
    this.#restarting = true;
    try {
      if (this.#swap) await within(SWAP_GRACE_MS, this.#swap.promise);
      const swap = this.#swap;
      this.#listener.killed?.();
      // If newly saved code is still starting, killing workerd is enough: `hotReload` then starts the last good code.
      this.#starting = swap ? worker.kill().then(() => swap.promise) : worker.restart();
      await this.#starting;
      await settle();
    } finally {
      this.#restarting = false;
    }
  }

  async stop(): Promise<void> {
    clearTimeout(this.#cron);
    await this.#stopWatching?.();
  }

  #endSwap(): void {
    this.#swap?.resolve();
    this.#swap = undefined;
  }

  #scheduleCron(worker: LocalWorker): void {
    const fire = (): void => {
      this.#scheduleCron(worker);
      worker.cron().catch((error: Error) => this.isDown || this.#listener.tell(error.message, true));
    };
    this.#cron = setTimeout(fire, 60_010 - ((Date.now() + worker.skipped) % 60_000));
  }
}

/** Formats the Worker's JSON errors for a person to read. Other messages are returned unchanged. */
function readable(message: string): string {
  if (!OWN_LINE.test(message)) return message;
  try {
    const { event, error, command, listener, loop, guildId } = JSON.parse(message);
    if (typeof error.message !== "string") return message;
    const refused = error.call
      ? `\n    Discord refused ${error.call}${guildId ? `, in the guild ${guildId}` : ""}.`
      : "";
    return `${[event, command ?? listener ?? loop].filter(Boolean).join(" in ")}: ${error.stack ?? error.message}${refused}`;
  } catch {
    return message;
  }
}
