import { GlobalRateLimit } from "../../discord/index.ts";
import type { BotScopeCalls } from "../scope/calls.ts";
import type { Scope } from "../scope/scope.ts";

/** Shares the bot's global rate limit among the scopes that have had a 429 for it, by telling each when it may send. */
export class RateLimit implements Pick<BotScopeCalls, "takeTurn"> {
  static readonly calls = ["takeTurn"] as const;
  readonly #turns: GlobalRateLimit;

  constructor({ inventory }: Scope) {
    this.#turns = new GlobalRateLimit(inventory.options.requestsPerSecond ?? 50);
  }

  async takeTurn(notBefore: number): Promise<number> {
    return this.#turns.take(notBefore);
  }
}
