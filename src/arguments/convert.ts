import type { CommandContext } from "../commands/context.ts";
import { Mismatch } from "./converter.ts";
import type { ArgSpec, Transform } from "./declaration.ts";
import type { Lookups } from "./lookups.ts";

/** Passes a value through `transforms`, up to the first `Mismatch`. */
export async function transform(
  start: unknown,
  transforms: readonly Transform[],
  ctx: CommandContext,
): Promise<unknown> {
  let value = start;
  for (const next of transforms) if (!(value instanceof Mismatch)) value = await next(value, ctx);
  return value;
}

/** One word's value, or a `Mismatch`. */
export async function convertWord(
  { converter, each }: ArgSpec,
  word: string,
  lookups: Lookups,
  isContested = false,
): Promise<unknown> {
  const guessed = isContested ? undefined : converter.guess?.(word);
  return transform(guessed ?? (await converter.convert(word, lookups)), each, lookups.ctx);
}

export function fallbackOf({ fallback }: ArgSpec, ctx: CommandContext): unknown {
  if (typeof fallback === "function") return fallback(ctx);
  // A handler that adds to its list must not add to the next run's.
  return Array.isArray(fallback) ? [...fallback] : fallback;
}
