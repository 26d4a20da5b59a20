import type { Bucket } from "../commands/bucket-names.ts";
import { phrase, relativeTime } from "../text/index.ts";
import { CommandError } from "./base.ts";

/** The command's `enabled` is false. */
export class DisabledCommandError extends CommandError {
  override readonly code = "disabled";

  constructor() {
    super(phrase("error.disabled"));
  }
}

/** The command's cooldown is used up. */
export class CooldownError extends CommandError {
  override readonly code = "cooldown";
  readonly bucket: Bucket;
  /** When it ends, in Unix milliseconds. */
  readonly retryAt: number;

  constructor(bucket: Bucket, retryAt: number) {
    super(phrase("error.cooldown", { when: relativeTime(retryAt) }));
    this.bucket = bucket;
    this.retryAt = retryAt;
  }
}

/** As many runs of the command are under way as its `maxConcurrency` allows. */
export class MaxConcurrencyError extends CommandError {
  override readonly code = "max-concurrency";
  readonly bucket: Bucket;
  readonly limit: number;

  constructor(bucket: Bucket, limit: number) {
    super(phrase("error.busy"));
    this.bucket = bucket;
    this.limit = limit;
  }
}

/** Cloudflare allows an invocation only so many requests. A step that throws this is taken again by another. */
export class OutOfSubrequests extends Error {
  override readonly name = "OutOfSubrequests";

  /** If that is what an error of `fetch`, or its cause, says. */
  static from(error: unknown): OutOfSubrequests | undefined {
    const text = `${error} ${(error as Error | undefined)?.cause}`;
    return /too many (?:subrequests|api requests)/i.test(text) ? new OutOfSubrequests(text) : undefined;
  }
}
