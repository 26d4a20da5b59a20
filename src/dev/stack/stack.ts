import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Health } from "../../../gateway-bridge/metrics.ts";
import type { Build } from "../build/build.ts";
import { LocalDiscord, type LocalDiscordOptions } from "../discord/index.ts";
import { loopbackCertificate } from "../discord/voice/certificate.ts";
import { BridgeHere } from "./bridge-here.ts";
import { BridgeHosted } from "./bridge-hosted.ts";
import { type BridgeLogLine, BridgeProcess, readLogLine } from "./bridge-process.ts";
import { addHome, type Home } from "./home-guild.ts";
import { LocalWorker, type Outside, type WorkerListener } from "./local-worker.ts";

/**
 * The maximum number of times that a skip of the clock stops for something that is due. After that, it jumps straight
 * to its end. A skip that does not merge loops' ticks has `MAX_UNMERGED_STOPS` instead.
 */
const MAX_STOPS = 500;
/**
 * The maximum number of stops in a skip of the clock that runs every tick of each loop. After that, the skip throws.
 */
const MAX_UNMERGED_STOPS = 10_000;
/**
 * How long a skip of the clock waits at each stop for the bridge to deliver its events, before it goes on anyway. This
 * is longer than the three seconds for which a slow run can delay an acknowledgement.
 */
const DRAIN_MS = 5000;

/**
 * The default classes for the parts of a stack that use this machine's sockets and processes. edgecog's simulator
 * passes its own as `machine`.
 */
const THIS_MACHINE = { Discord: LocalDiscord, Worker: LocalWorker, BridgeHere, BridgeProcess };

export interface StackOptions {
  build: Build;
  /** The folder for the bot's data and its clock. Without a folder, they are deleted when the stack stops. */
  state?: string;
  discord?: LocalDiscordOptions;
  /** More settings for the bridge. */
  bridge?: Record<string, string>;
  /** More settings for the Worker. */
  env?: Record<string, string>;
  standIns?: object | undefined;
  reachesOut?: boolean;
  outside?: Outside;
  /** A stack that `vacate` has emptied. The new stack takes over its workerd. */
  from?: Stack | undefined;
  machine?: typeof THIS_MACHINE | undefined;
  onLog?(source: "worker" | "bridge", line: BridgeLogLine): void;
}

/** Everything that an event passes through, on loopback: the local Discord, the real bridge and the real Worker. */
export class Stack {
  readonly discord: LocalDiscord;
  readonly home: Home;
  readonly worker: LocalWorker;
  readonly secret: string;
  readonly journal: string;
  bridge: BridgeProcess | BridgeHere | BridgeHosted | undefined;
  readonly #options: StackOptions;
  readonly #machine: typeof THIS_MACHINE;
  readonly #scratch: string;
  readonly #clockFile: string;

  constructor(options: StackOptions) {
    const { from, build, outside, standIns = {}, reachesOut, machine = THIS_MACHINE } = options;
    this.#machine = machine;
    this.#scratch = from ? from.#scratch : mkdtempSync(join(tmpdir(), "edgecog-"));
    const directory = options.state ?? this.#scratch;
    this.#options = { ...options, from: undefined };
    this.secret = from?.secret ?? randomBytes(24).toString("hex");
    this.#clockFile = join(directory, "clock.json");
    // The journal is temporary, because gateway sessions end with the local Discord and cannot be resumed later.
    this.journal = join(this.#scratch, "bridge", "journal.sqlite");
    this.discord = new machine.Discord(options.discord, from?.discord.endpoint);
    this.home = addHome(this.discord.world);
    const { onLog } = options;
    const listener: WorkerListener = {
      outside,
      onLog: (level, message) => onLog?.(...readLogLine(level, message)),
    };
    this.worker = from?.worker ?? new machine.Worker({ build, directory, bindings: {}, reachesOut, ...listener });
    Object.assign(this.worker, { build, listener, standIns, bindings: { ...options.env } });
  }

  /** Starts Discord and the Worker. */
  async startWorker(): Promise<void> {
    const { discord, worker } = this;
    if (this.#options.state) mkdirSync(this.#options.state, { recursive: true });
    discord.world.skipped = worker.skipped = readClock(this.#clockFile);
    await discord.listen();
    worker.bindings = {
      ...this.#sharedSettings(),
      DISCORD_APPLICATION_ID: discord.world.application.id,
      DISCORD_PUBLIC_KEY: discord.world.application.verify_key,
      ...worker.bindings,
    };
    if (!worker.isCurrent) await worker.restart();
    discord.setInteractionsUrl(`${worker.url}/interactions`);
  }

  /**
   * Starts a bridge process, with the stack's settings and those in `more`. `command` is a module to run instead of the
   * bridge's main module, and then the arguments to pass.
   */
  spawnBridge(more: Record<string, string> = {}, command?: string[]): BridgeProcess {
    const trusted = join(this.#scratch, "voice.pem");
    writeFileSync(trusted, loopbackCertificate().cert);
    return new this.#machine.BridgeProcess(
      { ...this.#bridgeSettings(), NODE_EXTRA_CA_CERTS: trusted, ...more },
      (line) => this.#options.onLog?.("bridge", line),
      command,
    );
  }

  runBridgeHere(): BridgeHere {
    return new this.#machine.BridgeHere(
      this.#bridgeSettings(),
      (line) => this.#options.onLog?.("bridge", line),
      this.#options.outside,
    );
  }

  /** Returns a handle on the hosted bridge, if the bot has a hosted bridge. */
  async hostedBridge(): Promise<BridgeHosted | undefined> {
    return (await this.worker.tool("isHosted")) ? new BridgeHosted(this.worker) : undefined;
  }

  /** Starts Discord, the Worker and the bridge, and does not wait for the bot. */
  async launch(): Promise<void> {
    await this.startWorker();
    this.bridge = (await this.hostedBridge()) ?? this.spawnBridge();
  }

  async start(): Promise<this> {
    await this.launch();
    await this.idle();
    return this;
  }

  /** Resolves when every event has been handled, and every handler has ended or is only waiting. */
  async idle(signal?: AbortSignal): Promise<void> {
    // The stack must be seen idle twice in a row with no event in between, because the bridge and the Worker can hand
    // each other new work while they are being polled.
    const began = Date.now();
    for (let last: string | undefined; ; ) {
      signal?.throwIfAborted();
      const snapshot = await this.#idleSnapshot();
      if (snapshot !== undefined && snapshot === last) return;
      // Polling slows both sides down, so the longer the bot has been busy, the less often it is polled.
      if (snapshot === undefined) await sleep(Math.min(250, 3 + (Date.now() - began) / 8));
      last = snapshot;
    }
  }

  /**
   * Moves the clock forward by `ms`. Sleeps, waits and jobs fall due on the way, each at its own time, for up to
   * `MAX_STOPS` stops. With `merges`, a loop's ticks on the way merge into a single tick, which for a loop with set
   * times is at the last of them. Without `merges`, every tick runs, and the limit is `MAX_UNMERGED_STOPS`.
   */
  async skip(ms: number, merges = true, signal?: AbortSignal): Promise<void> {
    const { world } = this.discord;
    const end = world.skipped + ms;
    for (let stops = 0; world.skipped < end; stops++) {
      await this.#drainBridge();
      const { busy, nextWake = Number.POSITIVE_INFINITY } = await this.worker.status();
      // The bot must be idle before the clock moves again, because a run that is awake has yet to say when it is next
      // due.
      if (busy && stops > 0) {
        await this.idle(signal);
        continue;
      }
      if (!merges && stops > MAX_UNMERGED_STOPS)
        throw new Error(`A skip stops ${MAX_UNMERGED_STOPS} times at most. Skip less, or let the loops' runs merge.`);
      const nextTick = await this.worker.nextTick(Date.now() + end, merges);
      const nextExpiry = world.expiries?.next ?? Number.POSITIVE_INFINITY;
      const next = Math.max(world.skipped, Math.min(nextWake, nextTick, nextExpiry) - Date.now());
      signal?.throwIfAborted();
      await this.#moveClocks(stops < MAX_STOPS || !merges ? Math.min(end, next) : end);
      world.expiries?.applyDue();
      await this.worker.status(world.skipped);
      if (nextTick <= world.now() && world.skipped < end) await this.worker.cron();
      await this.idle(signal);
    }
    await this.worker.cron().catch(async (error: unknown) => (await this.#isUsedUp()) || Promise.reject(error));
    await this.idle(signal);
  }

  async stop(): Promise<void> {
    await Promise.all([this.bridge?.stop("SIGKILL"), this.worker.stop()]);
    this.discord.close();
    this.removeScratch();
  }

  /**
   * Empties the stack, so that a new stack can take it over with `from`. If the stack cannot be emptied, this stops it
   * and returns false.
   */
  async vacate(): Promise<boolean> {
    const { discord, worker } = this;
    await this.bridge?.stop("SIGKILL");
    // A Worker that has got a 401 or a 429 is not reused. It remembers those answers in its modules' variables, which
    // `reset` does not clear.
    const isClean = worker.isCurrent && !discord.calls.some(({ status }) => status === 401 || status === 429);
    const reset = (): Promise<boolean> =>
      worker.reset().then(
        () => true,
        () => false,
      );
    if (!isClean || !(await reset())) return this.stop().then(() => false);
    discord.leave();
    for (const path of [this.#clockFile, dirname(this.journal)]) rmSync(path, { recursive: true, force: true });
    return true;
  }

  removeScratch(): void {
    rmSync(this.#scratch, { recursive: true, force: true, maxRetries: 3 });
  }

  /**
   * Returns `undefined` while work is under way. If the stack is idle, returns a text that changes with each event that
   * the bridge hears, for `idle` to compare, or a fixed text without a bridge or once an allowance is used up.
   */
  async #idleSnapshot(): Promise<string | undefined> {
    if (await this.#isUsedUp()) return "used up";
    const snapshot = await this.#bridgeSnapshot();
    if (snapshot === undefined || (await this.worker.status()).busy) return undefined;
    // The bridge is checked again. While the Worker was asked, a new wait may have reached the bridge, which then looks
    // back for its answer.
    return snapshot === (await this.#bridgeSnapshot()) ? snapshot : undefined;
  }

  /** Whether the bot has used up an allowance, and has said so in its log. Its events then wait until midnight. */
  async #isUsedUp(): Promise<boolean> {
    const status = this.worker.bindings.EDGECOG_PLAN === "free" ? await this.worker.status() : undefined;
    return status?.isUsedUp === true && !status.busy;
  }

  async #bridgeSnapshot(): Promise<string | undefined> {
    if (!this.bridge) return "";
    if (!this.bridge.isRunning) throw new Error("The bridge is not running.");
    const health = await this.bridge.health();
    const { ok, shards, worker, counters } = health;
    // A bridge that is not connected still counts as idle while a test keeps the gateway down, since no shard can
    // connect.
    const isResting = (ok || this.discord.gateway.isDown) && worker.interestCurrent && !this.#hasEventsOnTheWay(health);
    return isResting ? JSON.stringify([shards, counters.forwarded]) : undefined;
  }

  /** Whether the bridge has events in its journal, or has yet to read or fetch events from Discord. */
  #hasEventsOnTheWay({ journal, shards, catchingUp }: Health): boolean {
    const { sessions } = this.discord.gateway;
    const isBehind = ({ connected, session, sequence }: Health["shards"][number]): boolean =>
      connected && sessions.get(session ?? "")?.sequence !== sequence;
    if (catchingUp && !this.discord.gateway.isDown) return true;
    return journal.events > 0 || shards.some(isBehind);
  }

  /**
   * Waits up to `DRAIN_MS` for the bridge to deliver its events before the clocks move. The bridge tells the Worker how
   * old each event is, so an event that is in transit while the clocks move gets a wrong age. The wait is limited,
   * because a test may be holding an event up on purpose.
   */
  async #drainBridge(): Promise<void> {
    const until = (await this.#isUsedUp()) ? 0 : Date.now() + DRAIN_MS;
    while (Date.now() < until && this.bridge?.isRunning && this.#hasEventsOnTheWay(await this.bridge.health()))
      await sleep(5);
  }

  /**
   * Sets the clocks of Discord, the bridge and the Worker to `skipped` ms ahead of real time. The bridge's overdue
   * timers may fire at once. The caller wakes the Worker afterwards.
   */
  async #moveClocks(skipped: number): Promise<void> {
    this.discord.world.skipped = skipped;
    writeFileSync(`${this.#clockFile}.new`, JSON.stringify({ format: 1, skipped }));
    renameSync(`${this.#clockFile}.new`, this.#clockFile);
    await Promise.all([this.bridge?.skipTo(skipped), this.worker.setClock(skipped)]);
  }

  #bridgeSettings(): Record<string, string> {
    return {
      ...this.#sharedSettings(),
      WORKER_URL: this.worker.url,
      BRIDGE_JOURNAL: this.journal,
      EDGECOG_SKIPPED: String(this.discord.world.skipped),
      ...this.#options.bridge,
    };
  }

  #sharedSettings(): Record<string, string> {
    return { DISCORD_TOKEN: this.discord.token, BRIDGE_SECRET: this.secret, DISCORD_API_URL: this.discord.apiUrl };
  }
}

function readClock(file: string): number {
  try {
    const { format, skipped } = JSON.parse(readFileSync(file, "utf8").replace(/^\uFEFF/, ""));
    if (format === 1 && Number.isSafeInteger(skipped) && skipped >= 0) return skipped;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return 0;
  }
  throw new Error(
    `${file} is damaged, or from a newer edgecog. Delete it to put the bot's clock back to the real time.`,
  );
}
