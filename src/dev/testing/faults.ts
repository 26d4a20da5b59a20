import { setTimeout as sleep } from "node:timers/promises";
import type { Interceptor, LocalDiscord, RestCall } from "../discord/index.ts";
import type { CallFilter, TestBot } from "./types.ts";

/** One call of `bot.hold` or `bot.fail`, which applies to the next `times` calls that match. */
interface FaultRule {
  calls: CallFilter;
  times: number;
  /** The name of the method that added the rule, for the error in `check`. The first matching call clears this. */
  unused: string | undefined;
  act: Interceptor;
}

const fits = (calls: CallFilter, call: RestCall): boolean =>
  typeof calls === "function" ? calls(call) : `${call.method} ${call.path}`.search(calls) >= 0;

/** Makes the local Discord slow or faulty, or answers calls instead of it. */
export class Faults {
  #latency = 0;
  /** The newest stub comes first, so that it overrides earlier stubs. */
  readonly #stubs: { calls: CallFilter; answer: Parameters<TestBot["stub"]>[1] }[] = [];
  readonly #failed: (error: unknown) => void;
  readonly #discord: LocalDiscord;
  readonly #rules: FaultRule[] = [];

  constructor(discord: LocalDiscord, failed: (error: unknown) => void) {
    this.#discord = discord;
    this.#failed = failed;
  }

  latency(ms: number): void {
    if (!(ms >= 0 && ms <= 60_000)) throw new Error(`The latency is ${ms}. Give milliseconds, from 0 to 60000.`);
    this.#latency = ms;
    this.#discord.intercept = this.#intercept;
  }

  stub(calls: CallFilter, answer: Parameters<TestBot["stub"]>[1]): void {
    if (typeof answer !== "function")
      throw new Error("bot.stub takes a function that gives the body, as in () => ({}).");
    this.#stubs.unshift({ calls, answer });
    this.#discord.intercept = this.#intercept;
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
    // Without these headers, the bot would take a 429 for a block by Cloudflare.
    const headers = status === 429 ? { "retry-after": "1", "x-ratelimit-scope": "user" } : undefined;
    const body = { message: "The test made this fail.", code, ...(headers && { retry_after: 1, global: false }) };
    this.#add("fail", calls, times, () => Response.json(body, { status, headers }));
  }

  /**
   * Throws if a `bot.hold` or a `bot.fail` has matched no call, because the test has then not tested what it meant to.
   */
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
    this.#discord.intercept = this.#intercept;
  }

  readonly #intercept: Interceptor = async (call, proceed) => {
    const half = this.#latency / 2;
    const rule = this.#rules.find((candidate) => candidate.times > 0 && fits(candidate.calls, call));
    if (rule) Object.assign(rule, { times: rule.times - 1, unused: undefined });
    if (half > 0) await sleep(half);
    const answer = (): Promise<Response> => this.#answer(call, proceed);
    const response = await (rule?.act(call, answer) ?? answer());
    if (half > 0) await sleep(half);
    return response;
  };

  async #answer(call: RestCall, proceed: () => Promise<Response>): Promise<Response> {
    const stub = this.#stubs.find(({ calls }) => fits(calls, call));
    if (!stub) return proceed();
    call.isStubbed = true;
    try {
      const body = await stub.answer(call);
      if (body instanceof Response) return body;
      return body === undefined ? new Response(null, { status: 204 }) : Response.json(body);
    } catch (error) {
      this.#failed(error);
      return Response.json({ message: "The test's stub threw.", code: 0 }, { status: 418 });
    }
  }
}

/** Returns the `bot.stub` line with which a test could answer a call such as `GET /guilds/1/emojis`. */
export function stubFor(call: string): string {
  const pattern = call.replace(/[^\w @%-]/g, "\\$&").replace(/\d{15,}/g, "\\d+");
  return `bot.stub(/^${pattern}$/, (call) => ({ /* Discord's answer */ }));`;
}
