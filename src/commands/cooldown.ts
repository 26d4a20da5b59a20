import { hostOf, type Slot, STORES, unrecorded } from "../context/index.ts";
import { CooldownError } from "../errors/index.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import type { Bucket } from "./bucket-names.ts";
import { checkBucket, locate } from "./buckets.ts";
import type { CommandContext } from "./context.ts";

/** Allows `rate` uses within the time `per`, counted from the first of those uses. */
export interface Cooldown {
  /** The number of uses allowed in each period. The default is 1. */
  rate?: number;
  /** The length of the period, such as `"10s"`. */
  per: Duration;
  /** Who shares the cooldown. The default is `"user"`: one user, in every guild and DM. */
  bucket?: Bucket;
}

/** A cooldown, or a function that picks the cooldown for each call. The function returns `null` for no cooldown. */
export type CooldownOption =
  Cooldown | ((ctx: CommandContext) => Cooldown | null | undefined | Promise<Cooldown | null | undefined>);

/** A cooldown with its defaults filled in. */
export interface CooldownRule {
  rate: number;
  /** The length of the period, in milliseconds. */
  per: number;
  bucket: Bucket;
}

/** The uses in a cooldown's current period, and when that period ends. This is a stored format. */
interface CooldownWindow {
  used: number;
  until: number;
}

export function readCooldown({ rate = 1, per, bucket = "user" }: Cooldown, command: string): CooldownRule {
  checkBucket(bucket, rate, `The cooldown of "${command}"`);
  return { rate, bucket, per: toMilliseconds(per, `The cooldown of "${command}"`) };
}

/** Reads and charges one command's cooldown, in the bucket of one caller. */
export class CooldownCounter {
  readonly #ctx: CommandContext;
  readonly #rule: CooldownRule;
  readonly #slot: Slot;

  private constructor(ctx: CommandContext, rule: CooldownRule, slot: Slot) {
    this.#ctx = ctx;
    this.#rule = rule;
    this.#slot = slot;
  }

  static async of(
    option: CooldownOption | undefined,
    command: string,
    ctx: CommandContext,
    hasCache: boolean,
  ): Promise<CooldownCounter | undefined> {
    // A function that picks the cooldown gets the real clock and random values. A replay skips that function, so it
    // must not use up the recorded values that are meant for the handler.
    const cooldown = typeof option === "function" ? await unrecorded(() => option(ctx)) : option;
    if (!cooldown) return undefined;
    const rule = readCooldown(cooldown, command);
    return new CooldownCounter(ctx, rule, {
      store: `~cooldown:${command}`,
      ...(await locate(rule.bucket, ctx, hasCache)),
    });
  }

  /** Returns the milliseconds until the command can be used again, or 0 if it can be used now. */
  async left(): Promise<number> {
    const json = await hostOf(this.#ctx).use(STORES).read(this.#slot);
    const now = this.#now();
    const { used, until } = this.#window(json, now);
    return used < this.#rule.rate ? 0 : until - now;
  }

  async refuseIfSpent(): Promise<void> {
    const left = await this.left();
    if (left > 0) throw new CooldownError(this.#rule.bucket, this.#now() + left);
  }

  async charge(): Promise<void> {
    const now = this.#now();
    await hostOf(this.#ctx)
      .use(STORES)
      .write(this.#slot, "charge", (json) => {
        const { used, until } = this.#window(json, now);
        if (used >= this.#rule.rate) throw new CooldownError(this.#rule.bucket, until);
        return JSON.stringify({ used: used + 1, until } satisfies CooldownWindow);
      });
  }

  async reset(): Promise<void> {
    await hostOf(this.#ctx)
      .use(STORES)
      .write(this.#slot, "reset", () => null);
  }

  #window(json: string | null, now: number): CooldownWindow {
    const window: CooldownWindow | null = JSON.parse(json ?? "null");
    return window && window.until > now ? window : { used: 0, until: now + this.#rule.per };
  }

  #now(): number {
    return hostOf(this.#ctx).link.now();
  }
}
