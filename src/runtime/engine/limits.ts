import { LimitError } from "../../errors/index.ts";
import { checkSize } from "../../values/index.ts";
import type { History } from "./history.ts";
import type { EndLine, Entry } from "./log-lines.ts";

const MAX_STEPS = 25_000;
/**
 * The maximum number of a run's steps, counting those inside other steps, such as the reads of each command's checks
 * when help is made. A further nested step is refused with a `LimitError`.
 */
const MAX_WITH_NESTED = 35_000;
export const MAX_RESULT_BYTES = 1024 * 1024;
const MAX_HISTORY_LENGTH = 16 * 1024 * 1024;
/** The number of further steps that a run at a limit may take, to tell the user what went wrong. */
const RECOVERY_STEPS = 50;
/** How often in a row a handler may hit a limit, with no step in between, before its run is stopped. */
const MAX_REFUSALS = 100;

/** Enforces the limits on one run's number of steps and on the size of its history. */
export class Limits {
  readonly #history: History;
  #spare = 0;
  #refusals = 0;
  #isRefusing = false;

  constructor(history: History) {
    this.#history = history;
  }

  allowRecovery(): void {
    this.#spare = RECOVERY_STEPS;
  }

  /** Returns the error with which one more step must be refused, or `undefined` if the step is within the limits. */
  refusal(isNested: boolean): LimitError | undefined {
    const { entries, outerSize, length } = this.#history;
    const limit = isNested ? MAX_WITH_NESTED : MAX_STEPS;
    if ((isNested ? entries.size : outerSize) >= limit + this.#spare) {
      return new LimitError(
        `This run has taken ${limit} steps, the limit. Go through the items with ctx.each, which has no limit, or spread the work over the runs of a \`loop\`.`,
        limit,
      );
    }
    if (length > MAX_HISTORY_LENGTH + this.#spare * 64 * 1024) {
      return new LimitError(
        "The results of this run's steps have reached 16 MiB, the limit. Read less, or go through the items with ctx.each, which forgets each when it is done.",
        MAX_HISTORY_LENGTH,
      );
    }
    this.#refusals = 0;
    return undefined;
  }

  /**
   * Counts a step that was refused at a limit, and returns whether the handler is retrying without end. The refusals of
   * one `Promise.all` count as one.
   */
  isSpinning(): boolean {
    if (!this.#isRefusing) {
      this.#refusals++;
      this.#isRefusing = true;
      queueMicrotask(() => {
        this.#isRefusing = false;
      });
    }
    return this.#refusals > MAX_REFUSALS;
  }
}

/** Returns the log line that ends a step with a value. Throws if the value is too large. */
export function endLine({ step, what }: Entry, value: unknown): string {
  const line = JSON.stringify({ end: step, value } satisfies EndLine);
  checkSize(line, MAX_RESULT_BYTES, `The result of the step "${what}"`, "Return less, or read it in pages.");
  return line;
}
