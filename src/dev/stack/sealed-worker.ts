import { randomBytes } from "node:crypto";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Miniflare, V4MiniflareOptions } from "miniflare";
import type { Build } from "../build/build.ts";
import { LocalWorker } from "./local-worker.ts";

/** Answers every outgoing request with a 404 in Discord's format, because nothing retries a 404. */
const refuse = (): Response => Response.json({ message: "No request leaves this Worker.", code: 0 }, { status: 404 });

/** The bot's Worker in isolation: it reaches no host, its log is dropped, and its data is deleted when it ends. */
export class SealedWorker extends LocalWorker {
  readonly token: string;
  readonly #directory: string;

  /** If `state` is given, the Worker starts with a copy of the data in that folder. */
  constructor(build: Build, state?: string) {
    const directory = mkdtempSync(join(tmpdir(), "edgecog-"));
    const token = randomBytes(24).toString("hex");
    const bindings = { DISCORD_TOKEN: token, DISCORD_API_URL: "https://discord.invalid/api" };
    super({ build, directory, bindings, onLog() {} });
    this.token = token;
    this.#directory = directory;
    if (state !== undefined) cpSync(state, directory, { recursive: true });
  }

  async end(): Promise<void> {
    await this.kill();
    rmSync(this.#directory, { recursive: true, force: true });
  }

  protected override launch(options: V4MiniflareOptions): Miniflare {
    return super.launch({ ...options, outboundService: refuse } as V4MiniflareOptions);
  }
}
