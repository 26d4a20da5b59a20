import type { Bucket } from "../commands/bucket-names.ts";
import { phrase, relativeTime } from "../text/index.ts";
import { CommandError } from "./base.ts";

/** The `enabled` option of the command, or of one of its parents, has turned it off. */
export class DisabledCommandError extends CommandError {
  override readonly code = "disabled";

  constructor() {
    super(phrase("error.disabled"));
  }
}

/** The command's cooldown is used up. */
export class CooldownError extends CommandError {
  override readonly code = "cooldown";
  /** Who shares the cooldown. */
  readonly bucket: Bucket;
  /** When the cooldown ends, in Unix milliseconds. */
  readonly retryAt: number;

  constructor(bucket: Bucket, retryAt: number) {
    super(phrase("error.cooldown", { when: relativeTime(retryAt) }));
    this.bucket = bucket;
    this.retryAt = retryAt;
  }
}

/** The command already has as many runs under way as its `maxConcurrency` allows. */
export class MaxConcurrencyError extends CommandError {
  override readonly code = "max-concurrency";
  /** Who shares the limit. */
  readonly bucket: Bucket;
  /** The number of runs that are allowed at once. */
  readonly limit: number;

  constructor(bucket: Bucket, limit: number) {
    super(phrase("error.busy"));
    this.bucket = bucket;
    this.limit = limit;
  }
}

/**
 * The invocation has used up the subrequests that Cloudflare allows it. A step that throws this is retried in another
 * invocation.
 */
export class OutOfSubrequests extends Error {
  override readonly name = "OutOfSubrequests";

  /**
   * Returns an `OutOfSubrequests` if an error of `fetch`, or its cause, is Cloudflare's refusal of a subrequest.
   * Otherwise it returns `undefined`.
   */
  static from(error: unknown): OutOfSubrequests | undefined {
    const text = `${error} ${(error as Error | undefined)?.cause}`;
    return /too many (?:subrequests|api requests)/i.test(text) ? new OutOfSubrequests(text) : undefined;
  }
}
