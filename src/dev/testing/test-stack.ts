import type { Build } from "../build/build.ts";
import { BridgeHosted } from "../stack/bridge-hosted.ts";
import type { BridgeLogLine } from "../stack/bridge-process.ts";
import type { Outside } from "../stack/local-worker.ts";
import { Stack, type StackOptions } from "../stack/stack.ts";
import { Faults, stubFor } from "./faults.ts";
import { failureIn } from "./problems.ts";
import { Transcript } from "./transcript.ts";

const ATTACHMENT = /^https:\/\/cdn\.discord\.invalid\/(?:ephemeral-)?attachments\/(\d+)\//;

/** One test's local Discord, Worker and bridge, and the problems that should fail that test. */
export class TestStack {
  readonly stack: Stack;
  readonly transcript: Transcript;
  readonly faults: Faults;
  readonly output: string[] = [];
  readonly fetched: string[] = [];
  /** The answers that `bot.serve` has added. The newest comes first, so that it overrides earlier answers. */
  readonly served: { prefix: string; answer: Outside }[] = [];
  /** Called at each action of a test. */
  onAction: (() => void) | undefined;
  readonly #problems: unknown[] = [];
  #restart: Promise<void> | undefined;

  constructor(options: StackOptions, failOnError: boolean) {
    const onLog = (source: "worker" | "bridge", line: BridgeLogLine): void => {
      options.onLog?.(source, line);
      if (source === "worker") this.output.push(line.message);
      if (source === "bridge" && line.level === "error") this.transcript.note(`the bridge says: ${line.message}`);
      const failure = source === "worker" && failureIn(line.message);
      if (failure) this.transcript.note(`a handler throws: ${failure.message}`);
      if (failure && failOnError) this.#problems.push(failure);
    };
    const onUnsupported = (what: string, call?: string): void => {
      const way = call ? `. Answer it in the test:\n\n  ${stubFor(call)}\n` : ", so this cannot be tested against it.";
      this.#problems.push(new Error(`The local Discord lacks ${what}${way}`));
    };
    this.stack = new Stack({
      ...options,
      discord: { ...options.discord, onUnsupported },
      onLog,
      outside: (request) => this.#answer(request),
    });
    this.faults = new Faults(this.stack.discord, (error) => this.#problems.push(error));
    this.transcript = new Transcript(this.stack.discord.world);
  }

  /** Resolves when the bot is idle. Rejects with the first problem that has occurred since the last call. */
  async settle(signal: AbortSignal): Promise<void> {
    for (let restart = this.#restart; ; restart = this.#restart) {
      await restart;
      try {
        await this.stack.idle(signal);
        break;
      } catch (error) {
        // If `bot.restart` has killed workerd during this wait, as it can when an action was not awaited, wait again.
        if (restart !== this.#restart && !signal.aborted) continue;
        this.check();
        throw error;
      }
    }
    this.check();
  }

  check(): void {
    const problems = this.#problems.splice(0);
    if (problems.length > 0) throw problems[0];
  }

  restart(env: Record<string, string>): Promise<void> {
    const { worker } = this.stack;
    worker.bindings = { ...worker.bindings, ...env };
    // A hosted bridge is woken after the restart, because it would otherwise stay down until its alarm fires.
    this.#restart = worker.restart().then(async () => {
      if (this.stack.bridge instanceof BridgeHosted) await worker.tool("bridge");
    });
    return this.#restart;
  }

  /**
   * Restarts the Worker with a new build. The cron trigger is then fired, so that the new version runs its hooks and
   * registers its commands at once, as after `edgecog deploy`.
   */
  async deploy(build: Build, env: Record<string, string>): Promise<void> {
    const { worker } = this.stack;
    worker.build = build;
    worker.deploys++;
    await this.restart(env);
    await worker.cron();
  }

  async #answer(request: Request): Promise<Response> {
    this.fetched.push(request.url);
    try {
      const served = this.served.find(({ prefix }) => request.url.startsWith(prefix));
      if (served) return await served.answer(request);
      const file = this.stack.discord.world.messages.files.get(ATTACHMENT.exec(request.url)?.[1] ?? "");
      if (file) return new Response(file.data, { headers: { "content-type": file.attachment.content_type ?? "" } });
      const { origin } = new URL(request.url);
      throw new Error(
        `The bot has fetched from ${origin}, and no request leaves a test. Answer it with bot.serve("${origin}", …).`,
      );
    } catch (error) {
      this.#problems.push(error);
      return new Response("The test has no answer.", { status: 502 });
    }
  }
}
