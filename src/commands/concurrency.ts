import { CONCURRENCY, hostOf, type PlaceClaim } from "../context/index.ts";
import { MaxConcurrencyError } from "../errors/index.ts";
import type { Bucket } from "./bucket-names.ts";
import { checkBucket, locate } from "./buckets.ts";
import type { CommandContext } from "./context.ts";

/** How many runs of a command may be under way at once. A run that sleeps or waits is under way. */
export interface MaxConcurrency {
  limit: number;
  /** `"global"` by default. */
  bucket?: Bucket;
  /** Whether further runs queue. By default they are refused. */
  wait?: boolean;
}

export function readConcurrency(option: number | MaxConcurrency, command: string): Required<MaxConcurrency> {
  const {
    limit,
    bucket = "global",
    wait = false,
  }: MaxConcurrency = typeof option === "number" ? { limit: option } : option;
  checkBucket(bucket, limit, `The maxConcurrency of "${command}"`);
  return { limit, bucket, wait };
}

/** Takes a place, unless the run `isIn` already, and gives the claim that is to be released. */
export async function takePlace(
  { limit, bucket, wait }: Required<MaxConcurrency>,
  command: string,
  ctx: CommandContext,
  hasCache: boolean,
  isIn: boolean,
): Promise<PlaceClaim> {
  const { scope, id } = await locate(bucket, ctx, hasCache);
  const claim = { scope, key: JSON.stringify([command, id]), limit, wait };
  if (!isIn && !(await hostOf(ctx).use(CONCURRENCY).acquire(claim))) throw new MaxConcurrencyError(bucket, limit);
  return claim;
}
