import { within } from "../../values/timers.ts";
import type { LogLine } from "../stack/bridge-process.ts";
import { type LocalWorker, OWN_LINE } from "../stack/local-worker.ts";
import { hotReload } from "./hot-reload.ts";

/** How long a restart lets a swap go on. */
const SWAP_GRACE_MS = 4000;

export interface SupervisorListener {
  tell(text: string, isProblem?: boolean): void;
  log(source: "worker" | "bridge", line: LogLine): void;
  /** Called when workerd is about to be killed, for a restart or a swap. */
  killed?(): void;
  /** After each save, with the reason if the saved code is not what runs. */
  saved?(problem?: string): void;
}

/** What Cloudflare and a deploy do for a Worker: the cron trigger fires each minute, and saved files are swapped in. */
export class WorkerSupervisor {
  readonly #listener: SupervisorListener;
  #restarting = false;
  #swap: PromiseWithResolvers<void> | undefined;
  /** The start of workerd that the last restart has made. A swap must not overlap it. */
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

  log(source: "worker" | "bridge", line: LogLine): void {
    // What the bridge says of a Worker that the user has just killed is no news.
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

  /** Kills workerd and starts it again, and then waits for `settle`. Saved code that is slow to start is given up. */
  async restart(worker: LocalWorker, settle: () => Promise<unknown>): Promise<void> {
    this.#restarting = true;
    try {
      if (this.#swap) await within(SWAP_GRACE_MS, this.#swap.promise);
      const swap = this.#swap;
      this.#listener.killed?.();
      // A swap whose workerd is killed starts the last good code by itself.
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

/** The Worker's structured errors, for a person. Anything else stays as it is. */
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
