import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { APIMessage } from "discord-api-types/v10";
import { withSources } from "../build/source-map.ts";
import { NotAllowed } from "../discord/index.ts";
import { Session, type SessionOptions } from "../session/session.ts";
import { Secrets } from "./secrets.ts";
import { readStored } from "./stored.ts";
import { Traces } from "./traces.ts";
import type { LogEntry, Run, Status, Stored } from "./wire.ts";

const MAX_LOG_ENTRIES = 200;
const MAX_LOG_TEXT = 4000;
/** In each channel. */
const MAX_MESSAGES = 300;
const MAX_INTERACTIONS = 1000;
const MAX_FILE_BYTES = 200 * 1024 * 1024;
/** Storage is read at most this often. */
const READ_MS = 150;
const TYPING_MS = 10_000;

/** A session, and a bounded memory of what its bot has done. It emits `change` when a page may be out of date. */
export class Observer extends EventEmitter<{ change: [] }> {
  readonly session: Session;
  readonly log: LogEntry[] = [];
  stored: Stored = { values: [], tables: [], tasks: [], isCut: false };
  readonly #secrets: Secrets;
  readonly #hide = (text: string, max: number): string =>
    this.#secrets.hide(withSources(text, this.session.stack.worker.build).replaceAll(process.cwd() + sep, ""), max);
  readonly #traces = new Traces(this.#hide);
  /** For each channel, until when the bot is shown as typing. */
  readonly #typing = new Map<string, number>();
  readonly #edited = new WeakSet<APIMessage>();
  #buildError: string | undefined;
  #isBusy = false;
  #isStale = false;
  #reading: Promise<void> | undefined;
  #isLive = false;

  constructor(options: Pick<SessionOptions, "build" | "state" | "plan">) {
    super();
    this.setMaxListeners(0);
    // Unguessable, so that a bot which logs what users write cannot be made to forge a trace.
    const key = randomUUID();
    this.session = new Session({
      ...options,
      tell: (text, isProblem = false) => this.#note("edgecog", text, isProblem),
      log: (source, { level, message }) =>
        message.startsWith(key)
          ? this.#trace(message.slice(key.length))
          : this.#note(source, message, level === "error"),
      saved: (problem) => {
        if (!problem) this.#secrets.reload();
        this.#buildError = problem && this.#hide(problem, MAX_LOG_TEXT);
        this.#changed(true);
      },
    });
    const { stack } = this.session;
    const { world } = stack.discord;
    this.#secrets = new Secrets(stack);
    stack.worker.bindings.EDGECOG_TRACE = key;
    world.on("dispatch", (type, data) => {
      if (type === "TYPING_START")
        this.#typing.set((data as { channel_id: string }).channel_id, Date.now() + TYPING_MS);
      this.#changed();
    });
    world.on("shown", (message, isEdit) => {
      if (isEdit) this.#edited.add(message);
      this.#typing.delete(message.channel_id);
      this.#changed(true);
    });
    world.on("modal", () => this.#changed());
  }

  get status(): Status {
    const { skipped } = this.session.stack.discord.world;
    return { skipped, isBusy: this.#isBusy || this.session.isDown, buildError: this.#buildError };
  }

  get runs(): Run[] {
    return this.#traces.runs;
  }

  isTyping(channelId: string): boolean {
    return (this.#typing.get(channelId) ?? 0) > Date.now();
  }

  /** To the API, the answer that takes the place of "thinking" is an edit. To a user it is none. */
  looksEdited(message: APIMessage): boolean {
    const { edited_timestamp, interaction_metadata } = message;
    return interaction_metadata ? this.#edited.has(message) : edited_timestamp !== null;
  }

  async start(): Promise<void> {
    await this.session.start();
    this.#isLive = true;
    this.#changed(true);
  }

  async stop(): Promise<void> {
    this.#isLive = false;
    await this.session.stop();
  }

  /** For a restart or a move of the clock, which would each break the other. */
  async alone(work: () => Promise<void>): Promise<void> {
    if (this.status.isBusy) throw new NotAllowed("The Worker is restarting, or its clock is moving. Try again after.");
    this.#isBusy = true;
    this.#changed();
    try {
      await work();
    } finally {
      this.#isBusy = false;
      this.#changed(true);
    }
  }

  /** Keeps the local Discord from growing for as long as the playground runs. */
  forgetOld(): void {
    const { world, interactions } = this.session.stack.discord;
    const { exchanges } = interactions;
    const { files } = world.messages;
    world.messages.forgetOld(MAX_MESSAGES);
    for (const token of exchanges.keys()) if (exchanges.size > MAX_INTERACTIONS) exchanges.delete(token);
    let bytes = 0;
    for (const [id, { data }] of [...files].reverse()) {
      bytes += data.length + 1024;
      if (bytes > MAX_FILE_BYTES) files.delete(id);
    }
  }

  #trace(json: string): void {
    try {
      this.#traces.add(json, this.status.skipped);
    } catch {
      // A kill can cut a line short.
    }
    this.#changed(true);
  }

  #note(source: string, text: string, isProblem: boolean): void {
    const at = this.session.stack.discord.world.now();
    const id = (this.log.at(-1)?.id ?? 0) + 1;
    if (this.log.push({ id, at, source, text: this.#hide(text, MAX_LOG_TEXT), isProblem }) > MAX_LOG_ENTRIES)
      this.log.shift();
    this.#changed(true);
  }

  #changed(mayHaveStored = false): void {
    this.#isStale ||= mayHaveStored;
    if (this.#isStale && this.#isLive) this.#reading ??= this.#read();
    this.emit("change");
  }

  async #read(): Promise<void> {
    do {
      await sleep(READ_MS);
      if (!this.#isLive || this.session.isDown) continue;
      this.#isStale = false;
      this.forgetOld();
      try {
        this.stored = await readStored(this.session.stack.worker, this.#hide);
        this.emit("change");
      } catch (error) {
        // A Worker that goes down in the middle is read again once it is back.
        if (this.#isLive && !this.session.isDown) {
          this.#note("edgecog", `The stored data could not be read: ${(error as Error).message}`, true);
          this.#isStale = false;
        }
      }
    } while (this.#isStale && this.#isLive);
    this.#reading = undefined;
  }
}
