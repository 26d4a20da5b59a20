import type { Memo, OnceOptions, Outcome, Steps } from "../../context/index.ts";
import { LimitError, OutOfSubrequests } from "../../errors/index.ts";
import { checkPlain, STAND_IN } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import type { Execution } from "./execution.ts";
import { RETRIED } from "./recorded-world.ts";
import { Interruption, type StepSpec } from "./types.ts";

/**
 * After this many stalls in a row, work in `ctx.once` that runs out of subrequests fails instead of being tried again.
 * Such work needs more subrequests than one invocation is allowed.
 */
const MAX_FRUITLESS_TRIES = 5;

/** Implements the `Steps` that `ctx` needs, on top of one pass. */
export class RunSteps implements Steps {
  readonly #execution: Execution;
  /**
   * The texts that must not be translated. `once` records the texts that its work adds, since a replay skips that work.
   */
  readonly #kept: Set<string> | undefined;

  constructor(execution: Execution, kept: Set<string> | undefined) {
    this.#execution = execution;
    this.#kept = kept;
  }

  async once<T>(name: string, work: () => T | Promise<T>, options: OnceOptions = {}): Promise<T> {
    const { digest, isHarmless, standIn = STAND_IN } = options;
    const kept = this.#kept;
    const spec: StepSpec = {
      what: `once ${name}`,
      digest,
      kind: isHarmless ? "effect" : "write",
      encloses: true,
      outside: true,
      saveAtOnce: true,
      standIn: isHarmless ? async () => ({ value: await work() }) : () => null,
    };
    const result = await this.#execution.remote(spec, async ({ stalls }) => {
      const before = kept?.size;
      let value: T;
      try {
        value = await work();
      } catch (cause) {
        const refusal = OutOfSubrequests.from(cause);
        if (!refusal || stalls < MAX_FRUITLESS_TRIES) throw refusal ?? cause;
        const problem = `ctx.once("${name}") makes more requests than Cloudflare allows one invocation.`;
        throw new Error(`${problem} Split it into several.`, { cause });
      }
      if (value !== undefined) checkPlain(value, `The result of ctx.once("${name}")`);
      return { value, kept: kept && [...kept].slice(before) };
    });
    if (!result) return standIn as T;
    for (const text of result.kept ?? []) kept?.add(text);
    return result.value;
  }

  decide<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.#execution.remote({ what: `decide ${name}`, kind: "hint", encloses: true }, work);
  }

  prepare<T>(name: string, work: () => Promise<T>, binding: boolean): Promise<T | undefined> {
    const spec = { what: `prepare ${name}`, kind: binding ? "read" : "hint", encloses: true, aside: true } as const;
    return this.#execution.remote(spec, async () => (this.#execution.replay.isBehind ? undefined : work()));
  }

  rounds<State>(
    name: { what: string; digest: string },
    first: State,
    round: (state: State) => Promise<Outcome<State>>,
  ): Promise<Outcome<State>> {
    return this.#execution.rounds.take(name, first, round);
  }

  stop(reason: string): Promise<never> {
    return this.#execution.stop(reason);
  }

  memo<T>(name: string): Memo<T> {
    const { round } = this.#execution.frame;
    const world = this.#execution.here;
    return {
      get: () => world.recall(name),
      update: (make) => {
        if (this.#execution.frame.round !== round) world.note(name, make(), false);
      },
    };
  }

  now(): number {
    return this.#execution.world.now("now");
  }

  random(): number {
    return this.#execution.world.random("ctx");
  }

  recover(): void {
    this.#execution.limits.allowRecovery();
  }

  refuse(error: unknown): Promise<never> {
    return error instanceof LimitError ? this.#execution.refuse(error) : Promise.reject(error);
  }

  async resume(cause: unknown, pauses: readonly number[], blamesLast: boolean): Promise<boolean> {
    const { recorded, replay, rounds, writes } = this.#execution;
    recorded.note(RETRIED, true, false);
    if (writes === 0) return false;
    const tries = recorded.recall<number>("resumed") ?? 0;
    const pause = pauses[tries];
    if (pause === undefined) return true;
    recorded.note("resumed", tries + 1);
    const { last } = replay;
    const isFetch = last?.kind === "read" || last?.outside;
    const again = new Interruption("A step has failed, and will be tried again.", { cause, retryAt: now() + pause });
    return this.#execution.interrupt(again, rounds.originOf(cause) ?? (blamesLast && isFetch ? last : undefined));
  }
}
