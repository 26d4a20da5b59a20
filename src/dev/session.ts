import type { LogLine } from "./bridge-process.ts";
import type { Build } from "./build.ts";
import { hotReload } from "./hot-reload.ts";
import { Stack } from "./stack.ts";

/** How long to wait for a bot that never comes to rest. */
const PATIENCE_MS = 120_000;

export interface SessionOptions {
  build: Build;
  state?: string;
  tell(text: string, isProblem?: boolean): void;
  log(source: "worker" | "bridge", line: LogLine): void;
  /** After each save, with the reason if the saved code is not what runs. */
  saved?(problem?: string): void;
}

/** A stack for a person to work with: the cron trigger fires each minute, and saved files are swapped in. */
export class Session {
  readonly stack: Stack;
  readonly #options: SessionOptions;
  readonly #removeScratch = (): void => this.stack.removeScratch();
  #restarting = false;
  #swapping = false;
  #cron: NodeJS.Timeout | undefined;
  #stopWatching: (() => Promise<void>) | undefined;

  constructor(options: SessionOptions) {
    const { build, state, tell, log } = options;
    this.#options = options;
    this.stack = new Stack({
      build,
      state,
      discord: { record: false, onUnsupported: (what) => tell(`The local Discord lacks ${what}.`, true) },
      onLog: (source, line) => {
        // What the bridge says of a Worker that the user has just killed is no news.
        const isRoutine = source === "bridge" && (line.level === "info" || (line.level === "warn" && this.isDown));
        if (!isRoutine) log(source, { ...line, message: readable(line.message) });
      },
    });
    // However this process ends, Miniflare kills workerd, and the bridge follows its parent.
    process.on("exit", this.#removeScratch);
  }

  /** Whether the Worker is being restarted, or given new code. */
  get isDown(): boolean {
    return this.#restarting || this.#swapping;
  }

  async start(): Promise<void> {
    const { tell, saved } = this.#options;
    await this.stack.start();
    this.#stopWatching = hotReload(this.stack.worker, {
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
    await this.stack.worker.cron();
    await this.rest();
    this.#scheduleCron();
  }

  /** Resolves when the bot is idle or only waiting, or has been busy for too long. */
  rest(): Promise<void> {
    return this.stack.idle(AbortSignal.timeout(PATIENCE_MS)).catch((error: Error) => {
      if (error.name !== "TimeoutError") throw error;
      this.#options.tell(`The bot is still busy after ${PATIENCE_MS / 1000} s. Going on.`);
    });
  }

  async restart(): Promise<void> {
    this.#restarting = true;
    try {
      await this.stack.worker.restart();
      this.#options.tell("workerd was killed, and is back.");
      await this.rest();
    } finally {
      this.#restarting = false;
    }
  }

  async skip(ms: number): Promise<void> {
    await this.stack.skip(ms);
    const time = this.stack.discord.world.timestamp().slice(0, 19).replace("T", " ");
    this.#options.tell(`The bot's clock says ${time} UTC.`);
  }

  async stop(): Promise<void> {
    clearTimeout(this.#cron);
    await this.#stopWatching?.();
    await this.stack.stop();
    process.off("exit", this.#removeScratch);
  }

  #scheduleCron(): void {
    const { worker, discord } = this.stack;
    this.#cron = setTimeout(
      () => {
        this.#scheduleCron();
        worker.cron().catch((error: Error) => this.isDown || this.#options.tell(error.message, true));
      },
      60_010 - (discord.world.now() % 60_000),
    );
  }
}

/** The Worker's structured errors, for a person. Anything else stays as it is. */
function readable(message: string): string {
  try {
    const { event, error, command, listener, loop } = JSON.parse(message);
    return `${[event, command ?? listener ?? loop].filter(Boolean).join(" in ")}: ${error.stack ?? error.message}`;
  } catch {
    return message;
  }
}
