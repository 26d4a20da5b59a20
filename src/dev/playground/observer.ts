import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { APIMessage } from "discord-api-types/v10";
import { within } from "../../values/timers.ts";
import { withSources } from "../build/source-map.ts";
import { NotAllowed } from "../discord/index.ts";
import { Session, type SessionOptions } from "../session/session.ts";
import { Secrets } from "./secrets.ts";
import { NOTHING_STORED, readStored } from "./stored.ts";
import { Traces } from "./traces.ts";
import type { LogEntry, ShownRun, Status, Stored } from "./wire.ts";

const MAX_LOG_ENTRIES = 200;
const MAX_LOG_TEXT = 4000;
/** The maximum number of messages that the playground keeps in each channel. Older ones are dropped. */
const MAX_MESSAGES = 300;
const MAX_INTERACTIONS = 1000;
const MAX_FILE_BYTES = 200 * 1024 * 1024;
/** The pause before each read of the bot's stored data for the page, so that a burst of changes causes few reads. */
const READ_MS = 150;
const TYPING_MS = 10_000;
/**
 * How long the playground waits for the bot's start-up work. Then the page is served, even if the bot is still busy.
 */
const START_MS = 15_000;
/** The pause between the pings with which the playground notices a frozen Worker. */
const PULSE_MS = 500;
/** How long the Worker has to answer a ping before it counts as frozen. */
const FROZEN_MS = 2000;

/**
 * Runs the playground's bot, and keeps a limited record of its runs, log and stored data for the page. It emits
 * `change` when a page may be out of date.
 */
export class Observer extends EventEmitter<{ change: [] }> {
  readonly session: Session;
  readonly log: LogEntry[] = [];
  stored: Stored = NOTHING_STORED;
  readonly #secrets: Secrets;
  readonly #hide = (text: string, max: number): string =>
    this.#secrets.hide(withSources(text, this.session.stack.worker.build).replaceAll(process.cwd() + sep, ""), max);
  readonly #traces = new Traces(this.#hide);
  /** For each channel, until when the bot is shown as typing. */
  readonly #typing = new Map<string, number>();
  readonly #edited = new WeakSet<APIMessage>();
  #buildError: string | undefined;
  #isFrozen = false;
  readonly #givenUp: string[] = [];
  #isStale = false;
  #reading: Promise<void> | undefined;
  #isLive = false;

  constructor(options: Pick<SessionOptions, "build" | "state" | "plan">) {
    super();
    this.setMaxListeners(0);
    // The key marks trace lines in the log. It is random, so that a user's text in a bot's log cannot forge a trace.
    const key = randomUUID();
    this.session = new Session({
      ...options,
      tell: (text, isProblem = false) => this.#note("edgecog", text, isProblem),
      log: (source, { level, message }) =>
        message.startsWith(key)
          ? this.#trace(message.slice(key.length))
          : this.#note(source, message, level === "error"),
      killed: () => this.#traces.cutOff(),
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
    const { discord, worker } = this.session.stack;
    return {
      skipped: discord.world.skipped,
      waitingFor: this.#waitingFor(),
      isFrozen: this.#isFrozen && !this.session.isDown,
      workerUrl: worker.url,
      buildError: this.#buildError,
    };
  }

  get runs(): ShownRun[] {
    return this.#traces.runs;
  }

  isTyping(channelId: string): boolean {
    return (this.#typing.get(channelId) ?? 0) > Date.now();
  }

  /**
   * Whether to show a message as edited. The API counts an answer that replaces "thinking" as an edit, but Discord's
   * app does not.
   */
  looksEdited(message: APIMessage): boolean {
    const { edited_timestamp, interaction_metadata } = message;
    return interaction_metadata ? this.#edited.has(message) : edited_timestamp !== null;
  }

  async start(): Promise<void> {
    await this.session.start(START_MS);
    this.#isLive = true;
    void this.#watchPulse();
    this.#changed(true);
  }

  async stop(): Promise<void> {
    this.#isLive = false;
    await this.session.stop();
  }

  /**
   * Restarts the Worker. If it was frozen, the run that was last seen at work is taken for the cause, and its handler
   * is not run again.
   */
  async restart(): Promise<void> {
    const isFrozen = !this.session.isDown && (this.#isFrozen || !(await this.#answers()));
    const { suspect } = this.#traces;
    if (isFrozen && suspect) this.#givenUp.push(suspect.id);
    this.session.stack.worker.bindings.EDGECOG_GIVEN_UP = JSON.stringify(this.#givenUp);
    await this.#showing(this.session.restart());
  }

  async skip(ms: number): Promise<void> {
    if (this.status.isFrozen)
      throw new NotAllowed("The Worker does not answer, so its clock cannot move. Press Restart.");
    await this.#showing(this.session.skip(ms));
  }

  /**
   * Drops the local Discord's oldest messages, interactions and files, so that a long session does not fill the memory.
   */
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

  async #showing(work: Promise<void>): Promise<void> {
    this.#changed();
    await work.finally(() => this.#changed(true));
  }

  #waitingFor(): string | undefined {
    const { activity } = this.session;
    if (activity === "restart") return "Waiting for workerd to start again.";
    if (activity === "swap") return "Waiting for the saved code to start.";
    const { suspect, awake } = this.#traces;
    if (this.#isFrozen) {
      const where = suspect ? ` It was last running ${describeRun(suspect)}.` : "";
      return `The Worker does not answer, and may be in an endless loop.${where} Press Restart.`;
    }
    if (activity !== "skip") return undefined;
    if (awake.length === 0) return "The clock is moving.";
    return `The skip is waiting for ${awake.slice(0, 3).map(describeRun).join(", ")} to finish. Restart ends the skip.`;
  }

  /**
   * Pings the Worker. If there is no answer within `FROZEN_MS`, returns false, and marks the Worker as frozen until it
   * answers. A Worker that is down refuses the request at once, which counts as an answer.
   */
  async #answers(): Promise<boolean> {
    const asked = this.session.stack.worker.tool("counts").then(
      () => true,
      () => true,
    );
    if (await within(FROZEN_MS, asked)) return true;
    this.#isFrozen = true;
    this.#changed();
    void asked.then(() => {
      this.#isFrozen = false;
      this.#changed(true);
    });
    return false;
  }

  async #watchPulse(): Promise<void> {
    while (this.#isLive) {
      if (!this.#isFrozen && !this.session.isDown) await this.#answers();
      await sleep(PULSE_MS, undefined, { ref: false });
    }
  }

  #trace(json: string): void {
    try {
      this.#traces.add(json, this.session.stack.discord.world.skipped);
    } catch {
      // A trace line that cannot be read is dropped. Killing workerd can cut a line short.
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
        // If the read failed because the Worker went down, it is repeated once the Worker is back. Any other failure is
        // logged.
        this.#isStale = true;
        if (this.#isLive && !this.session.isDown) {
          this.#note("edgecog", `The stored data could not be read: ${(error as Error).message}`, true);
          this.#isStale = false;
        }
      }
    } while (this.#isStale && this.#isLive);
    this.#reading = undefined;
  }
}

/** Describes a run and its open step, as in `"weather" (at "once forecast")`. */
function describeRun({ name, kind, steps }: ShownRun): string {
  const open = steps.findLast(({ ms, isEngines }) => ms === undefined && !isEngines);
  return `"${name ?? kind}"${open ? ` (at "${open.what}")` : ""}`;
}
