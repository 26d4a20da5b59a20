import type { StartSource } from "../../../context/index.ts";
import { LimitError } from "../../../errors/index.ts";
import { piecesOf } from "./source.ts";

const MAX_LENGTH = 32_000;
/**
 * The longest that a stream may run before it fails with a `LimitError`. It stays under 15 minutes, the lifetime of an
 * interaction's token and Cloudflare's limit for an alarm.
 */
const MAX_MS = 10 * 60_000;
/**
 * How long a stream's source may give nothing before the stream fails with a `LimitError`. A model that reasons can be
 * silent for long.
 */
const STALL_MS = 2 * 60_000;

/**
 * Reads a stream's source as fast as the text comes, whatever Discord does meanwhile, and enforces the limits on it.
 */
export class SourceReader {
  text = "";
  isOver = false;
  /** Why the text is incomplete, once the reading is over. */
  error: Error | undefined;
  readonly #controller = new AbortController();
  readonly #begun = Promise.withResolvers<true>();
  readonly #deadline: ReturnType<typeof setTimeout>;
  #changed = Promise.withResolvers<void>();
  #stall: ReturnType<typeof setTimeout> | null = null;

  constructor(start: StartSource) {
    this.#deadline = this.#failAfter(MAX_MS, "has taken ten minutes, the limit");
    this.#read(start).then(
      () => this.#end(this.text.trim() ? undefined : new Error("The source of ctx.stream has ended with no text.")),
      (cause: unknown) => this.#end(cause instanceof Error ? cause : new Error(String(cause), { cause })),
    );
  }

  /** Resolves when there is something to show, or the reading is over. */
  get begun(): Promise<true> {
    return this.#begun.promise;
  }

  /** Resolves when the text has grown by more than white space since the last call resolved, or the reading is over. */
  async changed(): Promise<void> {
    if (!this.isOver) await this.#changed.promise;
    this.#changed = Promise.withResolvers();
  }

  abort(): void {
    this.#end(new Error("The stream was cut off."));
  }

  async #read(start: StartSource): Promise<void> {
    this.#expectMore();
    for await (const piece of piecesOf(await start(this.#controller.signal))) {
      if (this.isOver) return;
      this.#expectMore();
      const whole = this.text + piece;
      this.text = whole.slice(0, MAX_LENGTH);
      if (whole.length > MAX_LENGTH)
        throw new LimitError(
          `The text of ctx.stream is over ${MAX_LENGTH} characters, the limit. Ask for less.`,
          MAX_LENGTH,
        );
      if (piece.trim()) this.#announce();
    }
  }

  #expectMore(): void {
    clearTimeout(this.#stall);
    this.#stall = this.#failAfter(STALL_MS, "has given nothing for two minutes");
  }

  #failAfter(ms: number, problem: string): ReturnType<typeof setTimeout> {
    return setTimeout(() => this.#end(new LimitError(`The source of ctx.stream ${problem}.`, ms)), ms);
  }

  #announce(): void {
    this.#begun.resolve(true);
    this.#changed.resolve();
  }

  #end(error: Error | undefined): void {
    if (this.isOver) return;
    Object.assign(this, { isOver: true, error });
    clearTimeout(this.#stall);
    clearTimeout(this.#deadline);
    if (error) this.#controller.abort(error);
    this.#announce();
  }
}
