import { randomUUID } from "node:crypto";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Miniflare, V4MiniflareOptions } from "miniflare";
import type { RemoteProxySession } from "wrangler";
import { within } from "../../values/timers.ts";
import type { Build } from "../build/build.ts";
import { registryFor } from "../build/other-workers.ts";
import { connectRemoteBindings } from "../build/remote-bindings.ts";
import { withSources } from "../build/source-map.ts";
import { miniflare } from "../build/toolchain.ts";
import { workerOptionsOf } from "../build/worker-options.ts";
import type { Usage } from "../testing/types.ts";
import { migrateD1 } from "./d1-migrations.ts";
import { inIsolation, withStandIns } from "./stand-ins.ts";
import { type Counts, UsageMeter } from "./usage.ts";

/** The modules that are loaded beside the bot's bundle. The first in the list is the main module. */
const ENTRY = "main.js hosted.js meter.js plan.js enforce.js outside.js trace.js stand-ins.js wire.js"
  .split(" ")
  .map((name) => ({
    name,
    contents: readFileSync(new URL(`entry/${name}`, import.meta.url), "utf8"),
  }));

/** The options of Miniflare for bindings that keep data outside the bot's own Durable Objects. */
const STORAGE = ["kvNamespaces", "d1Databases", "r2Buckets", "queueProducers"] as const;

/** Matches the errors and warnings that edgecog itself logs. */
export const OWN_LINE: RegExp = /^\{"level":"(?:error|warn)"/;

/** How long workerd may take to load the bot's code. Then `start` throws `NO_START`. */
const START_MS = 60_000;
const NO_START = "The Worker did not finish starting. Look for an endless loop at the top level of a module.";

/** Answers a request in place of the network. */
export type Outside = (request: Request) => Response | Promise<Response>;

export interface WorkerListener {
  onLog(level: string, message: string): void;
  /** Answers the Worker's requests to all hosts but 127.0.0.1. Without it, they go out to the network. */
  outside?: Outside | undefined;
}

export interface LocalWorkerOptions extends WorkerListener {
  build: Build;
  /** Where the Durable Objects are kept. */
  directory: string;
  /** Settings and secrets. They override the values in wrangler.toml and .dev.vars. */
  bindings: Record<string, string>;
  /**
   * Whether the bindings may reach other Workers that `wrangler dev` runs on this machine. Bindings with
   * `remote = true` then reach Cloudflare too.
   */
  reachesOut?: boolean | undefined;
}

export interface WorkerStatus {
  busy: boolean;
  /**
   * When something, such as a sleep, a wait or a job, is next due, on the bot's clock. If an allowance is used up, it
   * is the next midnight UTC.
   */
  nextWake?: number;
  /** Whether the plan has refused something for the rest of the day. The bot can then do nothing more. */
  isUsedUp: boolean;
}

/** The day's usage, as entry/plan.js has counted it. */
interface DayUsage {
  refusedUntil?: number;
}

/**
 * Throws a readable error for a Worker that failed to start: the bot's own error from workerd's log, or else `error`.
 */
export function explainStart(error: Error, build: Build): never {
  const thrown = /"message":"service [^"]*?Uncaught (?:Error: )?((?:[^"\\]|\\.)*)"/.exec(error.message)?.[1];
  if (/module \\"node:(?:async_hooks|events)/.test(thrown ?? ""))
    throw new Error(
      `The Worker does not start, as its compatibility date is too early for edgecog. In ${build.config}, set compatibility_date = "2026-10-01" or later.`,
    );
  throw thrown ? new Error(`The Worker does not start.\n${withSources(JSON.parse(`"${thrown}"`), build)}`) : error;
}

/** The bot's Worker on workerd. It keeps its address and its data through restarts. */
export class LocalWorker {
  /** The build that the next start runs. To deploy, change this and restart. */
  build: Build;
  bindings: Record<string, string>;
  /** A test's own objects, keyed by the names of the bindings that they stand in for. */
  standIns: object = {};
  /**
   * The Worker's variables and stand-ins, and in a test also its storage bindings, in a form that Node can use. Each
   * start replaces them.
   */
  env: Record<string, unknown> = {};
  /** How far the bot's clock has been moved on, in milliseconds. */
  skipped = 0;
  /** The number of times that a test has deployed. Each deploy is a new version, even of the same code. */
  deploys = 0;
  url = "";
  listener: WorkerListener;
  readonly #options: LocalWorkerOptions;
  readonly #toolsKey = randomUUID();
  readonly #meter = new UsageMeter();
  #miniflare: Miniflare | undefined;
  /**
   * Whether `status` has asked every stored scope since workerd last started. After that, the Worker itself knows which
   * scopes may have work.
   */
  #surveyed = false;
  #hasStorage = false;
  #remote: Promise<RemoteProxySession | undefined> | undefined;
  /** The build and the bindings with which the running workerd was started. */
  #running: { build: Build; bindings: string } | undefined;
  /** The number of edgecog's errors and warnings that have been read from workerd's log since the last start. */
  #errorsRead = 0;
  /** The day's usage is kept outside workerd, so that a restart does not reset the allowances. */
  #day: DayUsage | undefined;

  constructor(options: LocalWorkerOptions) {
    this.#options = options;
    this.listener = options;
    this.build = options.build;
    this.bindings = options.bindings;
  }

  get miniflare(): Miniflare {
    if (!this.#miniflare) throw new Error("The Worker is not running.");
    return this.#miniflare;
  }

  /**
   * Whether the Worker is running with its current build and bindings, and has no state that `reset` would miss. If so,
   * it can be used again without a restart.
   */
  get isCurrent(): boolean {
    if (this.#hasStorage || this.deploys > 0 || Object.keys(this.standIns).length > 0) return false;
    return this.#running?.build === this.build && this.#running.bindings === JSON.stringify(this.bindings);
  }

  async start(): Promise<void> {
    const { build } = this;
    const { directory, reachesOut } = this.#options;
    if (reachesOut) this.#remote ??= connectRemoteBindings(build).catch((error: Error) => this.#goOnLocally(error));
    const given = workerOptionsOf(build, { deploys: this.deploys, remote: await this.#remote });
    const configured = await withStandIns(reachesOut ? given : inIsolation(given), this.standIns);
    const root = dirname(this.build.config);
    const outside = (request: unknown): never => this.listener.outside?.(request as Request) as never;
    this.#errorsRead = 0;
    this.#meter.restarted();
    // Log lines are held back until the start has succeeded, because the thrown error explains a failure better.
    let held: (() => void)[] | undefined = [];
    const log = (level: string, message: string): void =>
      held ? void held.push(() => this.#log(level, message, build)) : this.#log(level, message, build);
    this.#miniflare = this.launch({
      ...configured,
      compatibilityFlags: [...(configured.compatibilityFlags ?? []), "unsafe_module"],
      host: "127.0.0.1",
      port: this.url ? Number(new URL(this.url).port) : 0,
      cf: false,
      resourcePersistencePath: directory,
      ...registryFor(configured),
      unsafeTriggerHandlers: true,
      unsafeInspectDurableObjects: true,
      handleStructuredLogs: ({ level, message }) => {
        // These lines are workerd's notes to itself, after which it runs the alarm as usual, so they are not logged.
        if (!message.includes("NOSENTRY SQLite alarm")) log(level, message);
      },
      bindings: {
        ...configured.bindings,
        ...this.bindings,
        EDGECOG_SKIPPED: String(this.skipped),
        EDGECOG_DAY: JSON.stringify(this.#day ?? null),
        EDGECOG_TOOLS_KEY: this.#toolsKey,
      },
      serviceBindings: {
        ...configured.serviceBindings,
        ...(this.listener.outside && { EDGECOG_OUTSIDE: outside }),
      },
      modules: [
        ...ENTRY.map(({ name, contents }) => ({ type: "ESModule" as const, path: join(root, name), contents })),
        ...configured.modules,
      ],
    } as V4MiniflareOptions);
    this.#surveyed = false;
    const starting = this.#miniflare;
    const address = await within(START_MS, starting.ready).catch((error: Error) =>
      this.#miniflare === starting ? explainStart(error, build) : undefined,
    );
    if (!address) throw new Error(NO_START);
    this.url = address.origin;
    for (const write of held) write();
    held = undefined;
    this.#hasStorage = STORAGE.some((key) => Object.keys(configured[key] ?? {}).length > 0);
    if (this.#hasStorage) await migrateD1(this.#miniflare, build, Object.keys(configured.d1Databases ?? {}));
    // Storage bindings are put in `env` only for tests, which alone use it. Getting them (`getBindings`) blocks Node
    // for as long as the Worker is busy, which could be forever.
    const isWanted = this.#hasStorage && !reachesOut;
    const all = isWanted ? await this.#miniflare.getBindings() : { ...configured.bindings, ...this.bindings };
    const own = Object.entries({ ...all, ...this.standIns }).filter(([name]) => !name.startsWith("EDGECOG_"));
    this.env = Object.fromEntries(own);
    this.#running = { build, bindings: JSON.stringify(this.bindings) };
  }

  /**
   * Deletes the Durable Objects' data, and resets the clock and the day's usage. KV, D1 and R2 keep their data, and the
   * Worker's modules keep their variables.
   */
  async reset(): Promise<void> {
    await this.tool("reset");
    this.#meter.restarted();
    // The Durable Objects' SQLite files are deleted here. The `reset` tool empties only the objects that this workerd
    // has opened, and deletes no files.
    const { directory } = this.#options;
    for (const path of readdirSync(directory, { recursive: true, encoding: "utf8" }))
      if (/[\da-f]{64}\.sqlite/.test(path)) rmSync(join(directory, path));
    this.skipped = 0;
    this.#day = undefined;
    this.#surveyed = true;
  }

  /** Ends workerd with SIGKILL. */
  async kill(): Promise<void> {
    const miniflare = this.#miniflare;
    this.#miniflare = this.#running = undefined;
    await miniflare?.dispose().catch(() => {});
  }

  /** Kills workerd, and closes the connection to any remote bindings. */
  async stop(): Promise<void> {
    await this.kill();
    await (await this.#remote)?.dispose();
  }

  async restart(): Promise<void> {
    await this.kill();
    await this.start();
  }

  /** Fires the cron trigger. */
  async cron(): Promise<void> {
    const response = await fetch(`${this.url}/cdn-cgi/local/scheduled?cron=${encodeURIComponent("* * * * *")}`);
    const outcome = await response.text();
    if (!response.ok) throw new Error(`The cron trigger failed: ${outcome}`);
  }

  /**
   * Returns whether any scope has work, and when something, such as a sleep or a job, is next due. With `skipped`, it
   * first sets the clock that many milliseconds ahead of the real time, and wakes whatever falls due.
   */
  async status(skipped?: number): Promise<WorkerStatus> {
    const ids = this.#surveyed ? [] : await this.miniflare.listDurableObjectIds("Scope");
    this.skipped = skipped ?? this.skipped;
    type StatusReport = WorkerStatus & { errors: number; counts: Counts; day?: DayUsage };
    const status = await this.tool<StatusReport>("status", { ids, skipped });
    const isUsedUp = status.day?.refusedUntil !== undefined;
    this.#meter.note(status.counts);
    this.#day = status.day;
    this.#surveyed ||= !isUsedUp;
    // The log arrives separately from this answer. The Worker counts as busy until its errors have been read, so that a
    // caller who waits for it to be idle sees them.
    return { busy: status.busy || status.errors > this.#errorsRead, nextWake: status.nextWake, isUsedUp };
  }

  /**
   * Returns the time at which a skip to `until` must next pause to run a loop, or `Infinity` if it need not. Both times
   * are on the bot's clock. With `merges`, each loop's ticks during the skip collapse into one.
   */
  async nextTick(until: number, merges: boolean): Promise<number> {
    return (await this.tool<number | null>("nextTick", { until, merges })) ?? Number.POSITIVE_INFINITY;
  }

  /** Returns the usage since the last call. Rows are counted only if the binding `EDGECOG_COUNT_ROWS` is set. */
  async usage(): Promise<Usage> {
    this.#meter.note(await this.tool("counts"));
    return this.#meter.take();
  }

  /**
   * Sets the Worker's clock to `skipped` ms ahead of the real time. To wake what has fallen due, pass `skipped` to
   * `status`.
   */
  async setClock(skipped: number): Promise<void> {
    this.skipped = skipped;
    await this.tool("setClock", { skipped });
  }

  /** Calls the function `name` of `tools` in entry/main.js, inside the Worker, and returns its result. */
  async tool<T>(name: string, input: object = {}): Promise<T> {
    const headers = { "x-edgecog-tools": this.#toolsKey };
    const response = await fetch(`${this.url}/${name}`, { method: "POST", headers, body: JSON.stringify(input) });
    if (!response.ok) throw new Error(`The local Worker failed: ${await response.text()}`);
    return (await response.json()) as T;
  }

  protected launch(options: V4MiniflareOptions): Miniflare {
    return new miniflare.Miniflare(miniflare.convertV4MiniflareOptions(options));
  }

  #goOnLocally({ message }: Error): undefined {
    this.listener.onLog(
      "warn",
      `The bindings with remote = true stay on this machine, because wrangler cannot connect them: ${message}`,
    );
  }

  #log(level: string, message: string, build: Build): void {
    const isJson = OWN_LINE.test(message);
    if (isJson) this.#errorsRead++;
    this.listener.onLog(level, withSources(message, build, isJson));
  }
}
