import { GlobalRateLimit } from "../../discord/index.ts";
import type { BotScopeCalls } from "../scope/calls.ts";
import type { Scope } from "../scope/scope.ts";

/**
 * Shares the bot's global rate limit among the scopes that ask, as they do after a global 429. It tells each how long
 * to wait before it sends.
 */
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
