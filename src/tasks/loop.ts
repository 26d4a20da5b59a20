import type { Context } from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { checkFunction, checkName, type Duration, toMilliseconds } from "../values/index.ts";

export interface LoopOptions {
  name: string;
  /** One second at least. */
  every: Duration;
  run(ctx: Context): unknown;
}

/** Background work that repeats, as `loop` made it. */
export interface Loop {
  readonly name: string;
  /** In milliseconds. */
  readonly every: number;
  readonly run: (ctx: Context) => unknown;
}

/** Defines work that repeats. It first runs at the first cron tick after its deploy. Runs never overlap. */
export function loop({ name, every, run }: LoopOptions): Loop {
  checkName(name, "A loop");
  checkFunction(run, `The run of loop "${name}"`);
  const ms = toMilliseconds(every, `The \`every\` of loop "${name}"`);
  if (ms < 1000) throw new DefinitionError(`Loop "${name}" runs every ${ms} ms. Make it "1s" or longer.`);
  return { name, every: ms, run };
}
