import { inFrame } from "../../context/index.ts";
import { redact } from "../../protocol/index.ts";
import { delay, Sequence } from "../../values/index.ts";
import { Execution, type PassOptions } from "../engine/execution.ts";
import { StrictReplay } from "../engine/strict-replay.ts";
import { unkeptStore } from "../engine/unkept-store.ts";
import { alwaysReplays } from "../platform/trace.ts";
import type { RunInput } from "./feature.ts";
import { handlerFor } from "./run.ts";
import type { Scope } from "./scope.ts";

/**
 * Whether a run is replayed after its step with this index: after each of the first 50, then after each 50th, and from
 * 1,000 on whenever the count has doubled.
 */
const isCheckedAt = (count: number): boolean =>
  count < 50 || (count <= 1000 ? count % 50 === 0 : Number.isInteger(Math.log2(count / 1000)));
/**
 * For how many pauses of a millisecond a replayed handler may stand still before the check ends: normally (`still`),
 * and once it has taken a step that the history lacks (`astray`).
 */
const PATIENCE = { still: 5000, astray: 200 };
const FIX =
  "Put outside work, such as a fetch, in ctx.once, and use what that returns. Keep state in a store, and not in a module variable, nor in a variable that an item of ctx.each sets.";

/**
 * The number of steps so far of each run that began in this isolate, keyed by scope and run id. Only these runs are
 * checked, since only they are sure to have begun in the present code.
 */
const stepCounts = new Map<string, number>();

/**
 * For a test with `replay: "always"`: rehearses a run beside the real one after its steps, and logs an error if the
 * handler does not take the same steps again.
 */
export class ReplayChecks {
  readonly #scope: Scope;
  #open = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  get isBusy(): boolean {
    return this.#open > 0;
  }

  watcher(id: string, input: RunInput, firstLog: string): PassOptions["onStep"] {
    if (!alwaysReplays()) return undefined;
    const key = `${this.#scope.name} ${id}`;
    if (!firstLog) stepCounts.set(key, 0);
    const checks = new Sequence();
    const check = async (log: string): Promise<void> => {
      const problem = stepCounts.has(key) && (await this.#compare(id, input, log));
      if (!problem) return;
      stepCounts.delete(key);
      const { label } = this.#scope.kindOf(input).describe(input);
      this.#scope.report(
        "replay-differs",
        `This handler is unsafe to replay. Run again from the top, ${redact(problem, [])}. ${FIX}`,
        label,
      );
    };
    return (readLog) => {
      const count = stepCounts.get(key);
      if (count === undefined) return;
      stepCounts.set(key, count + 1);
      if (!isCheckedAt(count)) return;
      const log = readLog();
      this.#open++;
      this.#scope.keepAlive(inFrame(undefined, () => checks.add(() => check(log)).finally(() => this.#open--)));
    };
  }

  async #compare(id: string, input: RunInput, log: string): Promise<string | undefined> {
    // The replay must not start from within the step that has just ended.
    await delay(0);
    let isOver = false;
    const ended = (): void => {
      isOver = true;
    };
    const store = unkeptStore({ secret: () => this.#scope.secretOf(id), ended });
    const execution = new Execution(log, store, { recovering: false, replay: (history) => new StrictReplay(history) });
    const replay = execution.replay as StrictReplay;
    const handler = handlerFor(this.#scope, id, input, execution);
    if (!handler) return undefined;
    execution.run(handler);
    for (let still = 0; replay.missing && !isOver && still < PATIENCE[replay.found ? "astray" : "still"]; ) {
      const { progress } = replay;
      await delay(1);
      still = replay.progress === progress ? still + 1 : 0;
    }
    execution.cancel();
    const { missing, found } = replay;
    if (!missing) return undefined;
    if (found?.what === missing.what) return `it took the step "${found.what}" with other values`;
    return `it did not take the step "${missing.what}"${found ? `, and took "${found.what}"` : ""}`;
  }
}
