import { CONCURRENCY, hostOf, type PermitClaim } from "../context/index.ts";
import { MaxConcurrencyError } from "../errors/index.ts";
import type { Bucket } from "./bucket-names.ts";
import { checkBucket, locate } from "./buckets.ts";
import type { CommandContext } from "./context.ts";

/** Limits how many runs of a command can be under way at once. A run that sleeps or waits counts too. */
export interface MaxConcurrency {
  /** The maximum number of runs in each bucket: a whole number, 1 or more. */
  limit: number;
  /** Who shares the limit. The default is `"global"`, which is everyone. */
  bucket?: Bucket;
  /**
   * With `true`, up to 100 calls over the limit wait in line. Any further call fails with a `MaxConcurrencyError`, as
   * by default every call over the limit does.
   */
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

/**
 * Takes a permit, or throws a `MaxConcurrencyError`. It returns the claim that the caller must release. With
 * `isAdmitted`, the run has held the permit since an earlier pass, so only the claim is returned.
 */
export async function takePermit(
  { limit, bucket, wait }: Required<MaxConcurrency>,
  command: string,
  ctx: CommandContext,
  hasCache: boolean,
  isAdmitted: boolean,
): Promise<PermitClaim> {
  const { scope, id } = await locate(bucket, ctx, hasCache);
  const claim = { scope, key: JSON.stringify([command, id]), limit, wait };
  if (!isAdmitted && !(await hostOf(ctx).use(CONCURRENCY).acquire(claim))) throw new MaxConcurrencyError(bucket, limit);
  return claim;
}
