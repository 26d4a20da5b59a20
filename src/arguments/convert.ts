import type { CommandContext } from "../commands/context.ts";
import { Mismatch } from "./converter.ts";
import type { ArgSpec, Transform } from "./declaration.ts";
import type { Lookups } from "./lookups.ts";

/** Passes a value through each of `transforms`, and stops at the first `Mismatch`. */
export async function transform(
  start: unknown,
  transforms: readonly Transform[],
  ctx: CommandContext,
): Promise<unknown> {
  let value = start;
  for (const next of transforms) if (!(value instanceof Mismatch)) value = await next(value, ctx);
  return value;
}

/**
 * Converts one word, applies the argument's `each` transforms, and returns the value or a `Mismatch`. `isContested`
 * says that something else could take the word, so the converter's `guess` is not tried.
 */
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
  // A list is copied, so that a handler that changes it does not change the next run's default.
  return Array.isArray(fallback) ? [...fallback] : fallback;
}
