import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { convertV4MiniflareOptions, Miniflare, type V4WorkerOptions } from "miniflare";
import { unstable_getMiniflareWorkerOptions } from "wrangler";
import { fingerprint } from "../values/hash.ts";
import type { Build } from "./build.ts";

const ENTRY = ["main.js", "outside.js", "trace.js"].map((name) => ({
  name,
  contents: readFileSync(new URL(`entry/${name}`, import.meta.url), "utf8"),
}));

export interface LocalWorkerOptions {
  build: Build;
  /** Where the Durable Objects are kept. */
  directory: string;
  /** Settings and secrets. They win over those in wrangler.toml and .dev.vars. */
  bindings: Record<string, string>;
  onLog(level: string, message: string): void;
  /** Answers the Worker's requests to all hosts but 127.0.0.1. Without it, they go out to the network. */
  outside?: ((request: Request) => Response | Promise<Response>) | undefined;
}

export interface WorkerStatus {
  busy: boolean;
  /** When a sleep or a wait next ends, on the bot's clock. */
  nextWake?: number;
}

/** Picks what the bot's code threw out of workerd's own log. */
function explainStart(error: Error): never {
  const thrown = /"message":"service [^"]*?Uncaught (?:Error: )?((?:[^"\\]|\\.)*)"/.exec(error.message)?.[1];
  throw thrown ? new Error(`The Worker does not start.\n${JSON.parse(`"${thrown}"`)}`) : error;
}

/** The bot's Worker on workerd. It keeps its address and its data through restarts. */
export class LocalWorker {
  /** What the next start runs. Changing it and restarting is a deploy. */
  build: Build;
  bindings: Record<string, string>;
  /** How far the bot's clock has been moved on, in milliseconds. */
  skipped = 0;
  url = "";
  readonly #options: LocalWorkerOptions;
  readonly #toolsKey = randomUUID();
  #miniflare: Miniflare | undefined;
  /** Whether scopes from before the last start have been asked for their status. */
  #surveyed = false;

  constructor(options: LocalWorkerOptions) {
    this.#options = options;
    this.build = options.build;
    this.bindings = options.bindings;
  }

  get miniflare(): Miniflare {
    if (!this.#miniflare) throw new Error("The Worker is not running.");
    return this.#miniflare;
  }

  async start(): Promise<void> {
    const { workerOptions } = unstable_getMiniflareWorkerOptions(this.build.config);
    const {
      modulesRules: _,
      versionMetadata,
      ...configured
    } = workerOptions as V4WorkerOptions & { modulesRules?: unknown; versionMetadata?: string };
    const root = dirname(this.build.config);
    const { outside } = this.#options;
    this.#miniflare = new Miniflare(
      convertV4MiniflareOptions({
        ...configured,
        name: "bot",
        host: "127.0.0.1",
        port: this.url ? Number(new URL(this.url).port) : 0,
        cf: false,
        resourcePersistencePath: this.#options.directory,
        unsafeTriggerHandlers: true,
        unsafeInspectDurableObjects: true,
        handleStructuredLogs: ({ level, message }) => this.#options.onLog(level, message),
        bindings: {
          ...configured.bindings,
          // As on Cloudflare, new code is a new version, and a restart is not.
          ...(versionMetadata && { [versionMetadata]: { id: fingerprint(this.build.code), tag: "", timestamp: "" } }),
          ...this.bindings,
          EDGECOG_SKIPPED: String(this.skipped),
          EDGECOG_TOOLS_KEY: this.#toolsKey,
        },
        serviceBindings: {
          ...configured.serviceBindings,
          ...(outside && { EDGECOG_OUTSIDE: (request) => outside(request as never) as never }),
        },
        modulesRoot: root,
        modules: [
          ...ENTRY.map(({ name, contents }) => ({ type: "ESModule" as const, path: join(root, name), contents })),
          { type: "ESModule", path: join(root, "bot.js"), contents: this.build.code },
        ],
      }),
    );
    this.#surveyed = false;
    this.url = (await this.#miniflare.ready.catch(explainStart)).origin;
  }

  /** Ends workerd with SIGKILL. */
  async kill(): Promise<void> {
    const miniflare = this.#miniflare;
    this.#miniflare = undefined;
    await miniflare?.dispose().catch(() => {});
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

  /** With `skipped`, it first moves the clock and wakes what that makes due. */
  async status(skipped?: number): Promise<WorkerStatus> {
    const ids = this.#surveyed ? [] : await this.miniflare.listDurableObjectIds("Scope");
    this.skipped = skipped ?? this.skipped;
    const status = await this.tool<WorkerStatus>("status", { ids, skipped });
    this.#surveyed = true;
    return status;
  }

  /** Calls a tool of entry/main.js. */
  async tool<T>(name: string, input: object = {}): Promise<T> {
    const headers = { "x-edgecog-tools": this.#toolsKey };
    const response = await fetch(`${this.url}/${name}`, { method: "POST", headers, body: JSON.stringify(input) });
    if (!response.ok) throw new Error(`The local Worker failed: ${await response.text()}`);
    return (await response.json()) as T;
  }
}
