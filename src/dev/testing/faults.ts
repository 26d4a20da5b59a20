import type { Interceptor, LocalDiscord, RestCall } from "../discord/index.ts";
import type { CallFilter, TestBot } from "./types.ts";

interface Rule {
  calls: CallFilter;
  times: number;
  /** The method that made it, until a call has fitted. */
  unused: string | undefined;
  act: Interceptor;
}

const fits = (calls: CallFilter, call: RestCall): boolean =>
  typeof calls === "function" ? calls(call) : `${call.method} ${call.path}`.search(calls) >= 0;

/** Makes the local Discord slow or faulty. */
export class Faults {
  readonly #discord: LocalDiscord;
  readonly #rules: Rule[] = [];

  constructor(discord: LocalDiscord) {
    this.#discord = discord;
  }

  hold(calls: CallFilter, when: "before" | "after" = "before"): ReturnType<TestBot["hold"]> {
    const [reached, released] = [Promise.withResolvers<RestCall>(), Promise.withResolvers<void>()];
    this.#add("hold", calls, 1, async (call, proceed) => {
      const response = when === "after" ? await proceed() : undefined;
      reached.resolve(call);
      await released.promise;
      return response ?? proceed();
    });
    return { reached: reached.promise, release: released.resolve };
  }

  fail(calls: CallFilter, { status = 500, code = 0, times = 1 }: Parameters<TestBot["fail"]>[1] = {}): void {
    // Without these headers, a 429 would be taken for Cloudflare's block.
    const headers = status === 429 ? { "retry-after": "1", "x-ratelimit-scope": "user" } : undefined;
    this.#add("fail", calls, times, () =>
      Response.json({ message: "The test made this fail.", code }, { status, headers }),
    );
  }

  /** Throws if a rule has met no call, since the test has then not tested what it meant to. */
  check(): void {
    const rule = this.#rules.find(({ unused }) => unused);
    if (!rule) return;
    const made = new Set(this.#discord.calls.map(({ method, path }) => `\n  ${method} ${path}`));
    throw new Error(
      `No call fitted bot.${rule.unused}(${rule.calls}). The calls were:${[...made].slice(-20).join("")}`,
    );
  }

  #add(unused: string, calls: CallFilter, times: number, act: Interceptor): void {
    this.#rules.push({ calls, times, act, unused });
    this.#discord.intercept = (call, proceed) => {
      const rule = this.#rules.find((candidate) => candidate.times > 0 && fits(candidate.calls, call));
      if (!rule) return proceed();
      rule.times--;
      rule.unused = undefined;
      return rule.act(call, proceed);
    };
  }
}
