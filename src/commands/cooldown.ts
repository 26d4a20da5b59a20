import { hostOf, type Slot, STORES, unrecorded } from "../context/index.ts";
import { CooldownError } from "../errors/index.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import type { Bucket } from "./bucket-names.ts";
import { checkBucket, locate } from "./buckets.ts";
import type { CommandContext } from "./context.ts";

/** `rate` uses within `per`, counted from the first of them. */
export interface Cooldown {
  /** 1 by default. */
  rate?: number;
  per: Duration;
  /** `"user"` by default. */
  bucket?: Bucket;
}

/** A cooldown, or a function that picks one for each call, or none. */
export type CooldownOption =
  Cooldown | ((ctx: CommandContext) => Cooldown | null | undefined | Promise<Cooldown | null | undefined>);

export interface CooldownRule {
  rate: number;
  /** In milliseconds. */
  per: number;
  bucket: Bucket;
}

/** This is a stored format. */
interface Window {
  used: number;
  until: number;
}

export function readCooldown({ rate = 1, per, bucket = "user" }: Cooldown, command: string): CooldownRule {
  checkBucket(bucket, rate, `The cooldown of "${command}"`);
  return { rate, bucket, per: toMilliseconds(per, `The cooldown of "${command}"`) };
}

/** One command's cooldown, for one caller. */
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
    // A replay skips it, so it must not use up the handler's draws.
    const cooldown = typeof option === "function" ? await unrecorded(() => option(ctx)) : option;
    if (!cooldown) return undefined;
    const rule = readCooldown(cooldown, command);
    return new CooldownCounter(ctx, rule, {
      store: `~cooldown:${command}`,
      ...(await locate(rule.bucket, ctx, hasCache)),
    });
  }

  /** Milliseconds until it can be used again. */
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
        return JSON.stringify({ used: used + 1, until } satisfies Window);
      });
  }

  async reset(): Promise<void> {
    await hostOf(this.#ctx)
      .use(STORES)
      .write(this.#slot, "reset", () => null);
  }

  #window(json: string | null, now: number): Window {
    const window: Window | null = JSON.parse(json ?? "null");
    return window && window.until > now ? window : { used: 0, until: now + this.#rule.per };
  }

  #now(): number {
    return hostOf(this.#ctx).link.now();
  }
}
