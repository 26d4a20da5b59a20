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
import { BridgeProcess, type LogLine, readLogLine } from "./bridge-process.ts";
import { addHome, type Home } from "./home-guild.ts";
import { LocalWorker, type WorkerListener } from "./local-worker.ts";

/** A skip stops at so many wake-ups on its way, and then jumps to its end. */
const MAX_STOPS = 500;
const MAX_UNMERGED_STOPS = 10_000;
/** How long a skip waits for the bridge to deliver its events. It outlasts the three seconds that a slow run can take. */
const DRAIN_MS = 5000;

/** The parts of a stack that use this machine's sockets and processes. edgecog's simulator has its own. */
const THIS_MACHINE = { Discord: LocalDiscord, Worker: LocalWorker, BridgeHere, BridgeProcess };

export interface StackOptions {
  build: Build;
  /** Where the bot's data and its clock are kept. Without it, they are gone when the stack stops. */
  state?: string;
  discord?: LocalDiscordOptions;
  /** More settings for the bridge. */
  bridge?: Record<string, string>;
  /** More settings for the Worker. */
  env?: Record<string, string>;
  standIns?: object | undefined;
  reachesOut?: boolean;
  outside?: WorkerListener["outside"];
  /** A vacated stack, whose workerd this one takes over. */
  from?: Stack | undefined;
  machine?: typeof THIS_MACHINE | undefined;
  onLog?(source: "worker" | "bridge", line: LogLine): void;
}

/** The whole path on loopback: the local Discord, the real bridge and the real Worker. */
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
    // The local Discord's sessions end with it, so there is nothing for a later journal to resume.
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

  /** Another bridge process, with the stack's settings and `more`. */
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

  /** If the bot has one. */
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

  /** Resolves when all that was said has been dealt with, and every handler has ended or is only waiting. */
  async idle(signal?: AbortSignal): Promise<void> {
    // Twice in a row with no event in between, since each side can hand the other new work while it is being asked.
    const began = Date.now();
    for (let last: string | undefined; ; ) {
      signal?.throwIfAborted();
      const mark = await this.#restingMark();
      if (mark !== undefined && mark === last) return;
      // Asking costs both sides time, so the longer the bot has been busy, the rarer it is asked.
      if (mark === undefined) await sleep(Math.min(250, 3 + (Date.now() - began) / 8));
      last = mark;
    }
  }

  /**
   * Moves the clock on. Sleeps and waits end on the way, each at its own time. With `merges`, a loop's ticks on the way merge
   * into one, which for a loop of set times is at the last of those.
   */
  async skip(ms: number, merges = true, signal?: AbortSignal): Promise<void> {
    const { world } = this.discord;
    const end = world.skipped + ms;
    for (let stops = 0; world.skipped < end; stops++) {
      await this.#drainBridge();
      const { busy, nextWake = Number.POSITIVE_INFINITY } = await this.worker.status();
      // A run that is awake has yet to say when it will next be due.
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

  /** Empties the stack, so that another can be made `from` it. False if that cannot be done, and it has been stopped. */
  async vacate(): Promise<boolean> {
    const { discord, worker } = this;
    await this.bridge?.stop("SIGKILL");
    // The Worker remembers these refusals outside its scopes.
    const isClean = worker.isCurrent && !discord.calls.some(({ status }) => status === 401 || status === 429);
    if (
      !isClean ||
      !(await worker.reset().then(
        () => true,
        () => false,
      ))
    )
      return this.stop().then(() => false);
    discord.leave();
    for (const path of [this.#clockFile, dirname(this.journal)]) rmSync(path, { recursive: true, force: true });
    return true;
  }

  removeScratch(): void {
    rmSync(this.#scratch, { recursive: true, force: true, maxRetries: 3 });
  }

  /** Where the gateway stands, if nothing is under way. */
  async #restingMark(): Promise<string | undefined> {
    if (await this.#isUsedUp()) return "used up";
    const mark = await this.#bridgeMark();
    if (mark === undefined || (await this.worker.status()).busy) return undefined;
    // While the Worker was asked, a new wait may have reached the bridge, which then looks back for its answer.
    return mark === (await this.#bridgeMark()) ? mark : undefined;
  }

  /** Whether the bot has used up an allowance, and has said so in its log. Its events then wait until midnight. */
  async #isUsedUp(): Promise<boolean> {
    const status = this.worker.bindings.EDGECOG_PLAN === "free" ? await this.worker.status() : undefined;
    return status?.isUsedUp === true && !status.busy;
  }

  async #bridgeMark(): Promise<string | undefined> {
    if (!this.bridge) return "";
    if (!this.bridge.isRunning) throw new Error("The bridge is not running.");
    const health = await this.bridge.health();
    const { ok, shards, worker, counters } = health;
    // While a test keeps the gateway down, no shard can connect.
    const isResting = (ok || this.discord.gateway.isDown) && worker.interestCurrent && !this.#hasEventsOnTheWay(health);
    return isResting ? JSON.stringify([shards, counters.forwarded]) : undefined;
  }

  /** Whether the bridge has events in its journal, or has yet to read or fetch some from Discord. */
  #hasEventsOnTheWay({ journal, shards, catchingUp }: Health): boolean {
    const { sessions } = this.discord.gateway;
    const isBehind = ({ connected, session, sequence }: Health["shards"][number]): boolean =>
      connected && sessions.get(session ?? "")?.sequence !== sequence;
    if (catchingUp && !this.discord.gateway.isDown) return true;
    return journal.events > 0 || shards.some(isBehind);
  }

  /**
   * The bridge tells the Worker how old each event is, so an event that is on its way while the clocks move gets a wrong
   * age. A test may be holding an event up on purpose, and so this waits only for a while.
   */
  async #drainBridge(): Promise<void> {
    const until = (await this.#isUsedUp()) ? 0 : Date.now() + DRAIN_MS;
    while (Date.now() < until && this.bridge?.isRunning && this.#hasEventsOnTheWay(await this.bridge.health()))
      await sleep(5);
  }

  /** Moves the clocks of Discord, the bridge and the Worker together. Nothing is woken until all three have moved. */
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
