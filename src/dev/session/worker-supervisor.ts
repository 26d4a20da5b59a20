import type { LogLine } from "../stack/bridge-process.ts";
import type { LocalWorker } from "../stack/local-worker.ts";
import { hotReload } from "./hot-reload.ts";

export interface SupervisorListener {
  tell(text: string, isProblem?: boolean): void;
  log(source: "worker" | "bridge", line: LogLine): void;
  /** After each save, with the reason if the saved code is not what runs. */
  saved?(problem?: string): void;
}

/** What Cloudflare and a deploy do for a Worker: the cron trigger fires each minute, and saved files are swapped in. */
export class WorkerSupervisor {
  readonly #listener: SupervisorListener;
  #restarting = false;
  #swapping = false;
  #cron: NodeJS.Timeout | undefined;
  #stopWatching: (() => Promise<void>) | undefined;

  constructor(listener: SupervisorListener) {
    this.#listener = listener;
  }

  /** Whether the Worker is being restarted, or given new code. */
  get isDown(): boolean {
    return this.#restarting || this.#swapping;
  }

  log(source: "worker" | "bridge", line: LogLine): void {
    // What the bridge says of a Worker that the user has just killed is no news.
    if (source === "bridge" && line.level === "warn" && this.isDown) return;
    this.#listener.log(source, { ...line, message: readable(line.message) });
  }

  async start(worker: LocalWorker): Promise<void> {
    const { tell, saved } = this.#listener;
    this.#stopWatching = hotReload(worker, {
      swapping: () => {
        this.#swapping = true;
      },
      swapped: (ms) => {
        this.#swapping = false;
        tell(`New code is running, after ${(ms / 1000).toFixed(1)} s.`);
        saved?.();
      },
      unchanged: () => saved?.(),
      failed: ({ message }) => {
        this.#swapping = false;
        tell(`${message}\nThe last good code is still running.`, true);
        saved?.(message);
      },
    });
    this.#scheduleCron(worker);
    await worker.cron();
  }

  async whileDown(work: () => Promise<void>): Promise<void> {
    this.#restarting = true;
    try {
      await work();
    } finally {
      this.#restarting = false;
    }
  }

  async stop(): Promise<void> {
    clearTimeout(this.#cron);
    await this.#stopWatching?.();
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
  try {
    const { event, error, command, listener, loop, guildId } = JSON.parse(message);
    const refused = error.call
      ? `\n    Discord refused ${error.call}${guildId ? `, in the guild ${guildId}` : ""}.`
      : "";
    return `${[event, command ?? listener ?? loop].filter(Boolean).join(" in ")}: ${error.stack ?? error.message}${refused}`;
  } catch {
    return message;
  }
}
