import { randomUUID } from "node:crypto";
import { PermissionFlagsBits } from "discord-api-types/v10";
import { within } from "../../values/timers.ts";
import type { Build } from "../build/build.ts";
import { NotAllowed } from "../discord/index.ts";
import { bindingsOf, type Plan } from "../stack/plans.ts";
import { Stack } from "../stack/stack.ts";
import { lockState } from "./state-lock.ts";
import { type SupervisorListener, WorkerSupervisor } from "./worker-supervisor.ts";

/** How long to wait for the bot to become idle, before going on anyway. */
const PATIENCE_MS = 120_000;
/**
 * How long a restart waits, once workerd is back, for the bridge to reconnect and the bot to become idle. Then it goes
 * on anyway.
 */
const RECONNECT_MS = 2000;
/** How long a skip of the clock may go without moving it, because the bot is busy, before the skip is aborted. */
const STOP_MS = 30_000;
/**
 * How long the Worker has to answer the POST of an interaction. Then the user is told that the Worker did not take it.
 * Discord allows three seconds for the answer.
 */
const TAKE_MS = 4000;
/** How often the local Discord looks for threads and polls that have expired in real time. */
const EXPIRY_MS = 1000;

/** The options that the console, the playground and `--live` all take from `edgecog dev`. */
export interface DevSetup {
  config: string;
  state?: string;
  plan?: Plan;
}

export interface SessionOptions extends SupervisorListener {
  build: Build;
  state?: string;
  plan?: Plan | undefined;
}

/**
 * A local bot for interactive use, with its Discord and bridge. The user can restart the Worker and move the bot's
 * clock. The console and the playground each run one.
 */
export class Session {
  readonly stack: Stack;
  readonly #supervisor: WorkerSupervisor;
  readonly #tell: SupervisorListener["tell"];
  readonly #state: string | undefined;
  #unlock: (() => void) | undefined;
  #expiring: NodeJS.Timeout | undefined;
  #restart: Promise<void> | undefined;
  #skip: AbortController | undefined;
  readonly #removeScratch = (): void => this.stack.removeScratch();

  constructor(options: SessionOptions) {
    const { build, state, plan, tell } = options;
    this.#tell = tell;
    this.#state = state;
    this.#supervisor = new WorkerSupervisor(options);
    this.stack = new Stack({
      reachesOut: true,
      build,
      state,
      // A bot's OAuth2 login needs a client secret, so one is made up. The local Discord accepts any value.
      env: { DISCORD_CLIENT_SECRET: randomUUID(), ...bindingsOf(plan) },
      discord: { record: false, onUnsupported: (what) => tell(`The local Discord lacks ${what}.`, true) },
      onLog: (source, line) =>
        source === "bridge" && line.level === "info" ? undefined : this.#supervisor.log(source, line),
    });
    const { discord, home } = this.stack;
    discord.world.beStrict();
    // ManageThreads lets the moderator into private threads. It is added only here, so that the test kit's `mod` keeps
    // the permissions with which it was released.
    for (const role of home.guild.member(home.users.mod.id).roles.map((id) => home.guild.role(id)))
      role.permissions = String(BigInt(role.permissions) | PermissionFlagsBits.ManageThreads);
    // If the process exits without `stop`, only the temporary folder needs removing: Miniflare kills workerd, and the
    // bridge ends with its parent.
    process.on("exit", this.#removeScratch);
  }

  get isDown(): boolean {
    return this.#supervisor.isDown;
  }

  /**
   * What is under way, if anything: a restart, a swap to newly saved code, or a skip of the clock. A new skip is
   * refused until it has ended.
   */
  get activity(): "restart" | "swap" | "skip" | undefined {
    if (this.#restart) return "restart";
    return this.#supervisor.isSwapping ? "swap" : this.#skip && "skip";
  }

  /** Starts the stack, and waits up to `patience` milliseconds for the bot to finish its start-up work. */
  async start(patience: number = PATIENCE_MS): Promise<void> {
    const { stack } = this;
    if (this.#state) this.#unlock = await lockState(this.#state, "dev");
    await stack.launch();
    this.#limitInteractions();
    this.#expiring = setInterval(() => stack.discord.world.expiries?.applyDue(), EXPIRY_MS).unref();
    const deadline = Date.now() + patience;
    await this.#rests(patience);
    await within(deadline - Date.now(), this.#supervisor.start(stack.worker));
    if (!(await this.#rests(deadline - Date.now()))) this.#tellBusy(patience);
  }

  /**
   * Resolves when the bot is idle or only waiting. After `PATIENCE_MS`, it tells the user that the bot is still busy,
   * and resolves anyway.
   */
  async rest(): Promise<void> {
    if (!(await this.#rests(PATIENCE_MS))) this.#tellBusy(PATIENCE_MS);
  }

  /**
   * Kills workerd and starts it again, whatever the bot is doing. This aborts a skip of the clock. During a restart, it
   * returns that restart's promise.
   */
  restart(): Promise<void> {
    this.#skip?.abort(new NotAllowed("The restart has ended the skip."));
    this.#restart ??= this.#supervisor
      .restart(this.stack.worker, () => this.#rests(RECONNECT_MS))
      .then(() => this.#tell("workerd was killed, and is back."))
      .finally(() => {
        this.#restart = undefined;
      });
    return this.#restart;
  }

  async skip(ms: number): Promise<void> {
    if (this.activity)
      throw new NotAllowed("The Worker is restarting, or its clock is moving. Try again after that has ended.");
    const { world } = this.stack.discord;
    const skip = new AbortController();
    this.#skip = skip;
    const { signal } = skip;
    const aborted = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    const done = Promise.race([this.stack.skip(ms, true, signal), aborted]).then(() => true);
    try {
      for (let reached = world.skipped; !(await within(STOP_MS, done)); reached = world.skipped) {
        if (world.skipped > reached) continue;
        skip.abort(new NotAllowed(`The skip has stopped, as the bot was still busy after ${STOP_MS / 1000} s.`));
      }
    } catch (error) {
      throw this.#supervisor.isSwapping ? new NotAllowed("The saved code has ended the skip.") : error;
    } finally {
      this.#skip = undefined;
      this.#tell(`The bot's clock says ${world.timestamp().slice(0, 19).replace("T", " ")} UTC.`);
    }
  }

  async stop(): Promise<void> {
    clearInterval(this.#expiring);
    // If newly saved code is still starting, workerd is killed first. Code that loops forever as it starts would
    // otherwise block the stop.
    if (this.#supervisor.isSwapping) await this.stack.worker.kill();
    await this.#supervisor.stop();
    await this.stack.stop();
    this.#unlock?.();
    process.off("exit", this.#removeScratch);
  }

  /**
   * Waits up to `ms` for the bot to become idle, and returns whether it did. It returns in time even if the Worker is
   * in an endless loop and answers no request.
   */
  async #rests(ms: number): Promise<boolean> {
    const asking = new AbortController();
    const rested = await within(
      ms,
      this.stack.idle(asking.signal).then(() => true),
    );
    asking.abort();
    return rested ?? false;
  }

  #tellBusy(ms: number): void {
    this.#tell(`The bot is still busy after ${ms / 1000} s. Going on.`);
  }

  #limitInteractions(): void {
    const { interactions } = this.stack.discord;
    const { post } = interactions;
    interactions.post = async (interaction) => {
      const failure = post?.(interaction).then(
        () => "",
        (error: Error) => error.message,
      );
      const problem = (await within(TAKE_MS, Promise.resolve(failure))) ?? "It does not answer.";
      if (problem) throw new NotAllowed(`The Worker did not take the interaction. ${problem}`);
    };
  }
}
