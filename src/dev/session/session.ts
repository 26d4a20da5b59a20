import { randomUUID } from "node:crypto";
import type { Build } from "../build/build.ts";
import { bindingsOf, type Plan } from "../stack/plans.ts";
import { Stack } from "../stack/stack.ts";
import { type SupervisorListener, WorkerSupervisor } from "./worker-supervisor.ts";

/** How long to wait for a bot that never comes to rest. */
const PATIENCE_MS = 120_000;

export interface SessionOptions extends SupervisorListener {
  build: Build;
  state?: string;
  plan?: Plan | undefined;
}

/** A stack for a person to work with. */
export class Session {
  readonly stack: Stack;
  readonly #supervisor: WorkerSupervisor;
  readonly #tell: SupervisorListener["tell"];
  readonly #removeScratch = (): void => this.stack.removeScratch();

  constructor(options: SessionOptions) {
    const { build, state, plan, tell } = options;
    this.#tell = tell;
    this.#supervisor = new WorkerSupervisor(options);
    this.stack = new Stack({
      reachesOut: true,
      build,
      state,
      // The local Discord takes any client secret, and a login needs one.
      env: { DISCORD_CLIENT_SECRET: randomUUID(), ...bindingsOf(plan) },
      discord: { record: false, onUnsupported: (what) => tell(`The local Discord lacks ${what}.`, true) },
      onLog: (source, line) =>
        source === "bridge" && line.level === "info" ? undefined : this.#supervisor.log(source, line),
    });
    // However this process ends, Miniflare kills workerd, and the bridge follows its parent.
    process.on("exit", this.#removeScratch);
  }

  get isDown(): boolean {
    return this.#supervisor.isDown;
  }

  async start(): Promise<void> {
    await this.stack.start();
    await this.#supervisor.start(this.stack.worker);
    await this.rest();
  }

  /** Resolves when the bot is idle or only waiting, or has been busy for too long. */
  rest(): Promise<void> {
    return this.stack.idle(AbortSignal.timeout(PATIENCE_MS)).catch((error: Error) => {
      if (error.name !== "TimeoutError") throw error;
      this.#tell(`The bot is still busy after ${PATIENCE_MS / 1000} s. Going on.`);
    });
  }

  restart(): Promise<void> {
    return this.#supervisor.whileDown(async () => {
      await this.stack.worker.restart();
      this.#tell("workerd was killed, and is back.");
      await this.rest();
    });
  }

  async skip(ms: number): Promise<void> {
    await this.stack.skip(ms);
    const time = this.stack.discord.world.timestamp().slice(0, 19).replace("T", " ");
    this.#tell(`The bot's clock says ${time} UTC.`);
  }

  async stop(): Promise<void> {
    await this.#supervisor.stop();
    await this.stack.stop();
    process.off("exit", this.#removeScratch);
  }
}
