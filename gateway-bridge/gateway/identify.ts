import type { APIGatewayBotInfo } from "discord-api-types/v10";
import { backoff } from "../backoff.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import { type BridgeServices, sleep } from "../services.ts";
import { wrongToken } from "./close-codes.ts";
import { askDiscord, DiscordRefusal } from "./rest.ts";

/**
 * When only this many of the day's identifies are left, the bridge waits for Discord's limit to reset. Discord resets
 * the token of a bot that uses them all up.
 */
const RESERVE = 10;
/** The time between the identifies of one bucket of shards: Discord's five seconds, and a margin for network delay. */
export const IDENTIFY_MS = 5250;
/**
 * A shard may identify `count` times within any `ms` without a pause. Each further identify waits twice as long as the
 * last, up to ten minutes, so that a crash loop cannot use up the daily limit.
 */
const FREE = { count: 3, ms: 7_200_000 };
export const IDENTIFIES_KEY = "identifies:";

/** Asks Discord how to connect, and spaces out new sessions. */
export class IdentifyLimiter {
  /** Discord's last answer to `GET /gateway/bot`, with the gateway's URL. It is `undefined` until the first answer. */
  info: APIGatewayBotInfo | undefined;
  readonly #services: BridgeServices;
  /** When each bucket of shards may next identify. A shard's bucket is its id modulo Discord's `max_concurrency`. */
  readonly #nextAt = new Map<number, number>();
  readonly #notBefore: number;
  #buckets = 1;
  /**
   * The `GET /gateway/bot` in flight. Shards that start together share its answer, and each subtracts its own identify
   * from the answer's count of remaining identifies.
   */
  #asking: Promise<APIGatewayBotInfo> | undefined;

  constructor(services: BridgeServices) {
    this.#services = services;
    this.#notBefore = services.clock.now() + (services.settings.identifyAfterMs ?? 0);
  }

  /**
   * Fetches the gateway's URL, the recommended shard count and the limits on identifies. It retries until Discord
   * answers, and rejects only if the token is refused or the bridge stops.
   */
  gatewayInfo(): Promise<APIGatewayBotInfo> {
    this.#asking ??= this.#ask().then((info) => {
      this.#asking = undefined;
      this.info = info;
      return info;
    });
    return this.#asking;
  }

  async #ask(): Promise<APIGatewayBotInfo> {
    const { stopped, log, clock } = this.#services;
    for (let failures = 1; ; failures++) {
      let pause = backoff(failures, 500, 60_000);
      try {
        const answer = await askDiscord(this.#services, "/gateway/bot");
        if (answer.status === 200 && answer.json) return answer.json as APIGatewayBotInfo;
        if (answer.status === 401) throw wrongToken();
        const refusal = new DiscordRefusal(answer);
        pause = Math.max(pause, refusal.waitMs);
        throw refusal;
      } catch (error) {
        if (error instanceof Fatal || stopped.aborted) throw error;
        if (failures === 1)
          log(
            "warn",
            "discord-unreachable",
            `The request for Discord's gateway address, GET /gateway/bot, has failed (${reasonOf(error)}). Retrying.`,
          );
        await sleep(clock, pause, stopped);
      }
    }
  }

  /**
   * Resolves when the shard may start a new session. It waits for `identifyAfterMs`, pauses if the shard has identified
   * often of late, and waits until Discord's daily limit has room. A restart of the bridge resets neither the count of
   * recent identifies nor the daily limit.
   */
  async allowance(shardId: number, signal: AbortSignal): Promise<void> {
    const { stopped, log, clock } = this.#services;
    if (clock.now() < this.#notBefore) await sleep(clock, this.#notBefore - clock.now(), signal);
    const earlier = this.#identifiesOf(shardId);
    const pause = (earlier.at(-1) ?? 0) + backoff(earlier.length - FREE.count + 1, 5000, 600_000) - clock.now();
    if (earlier.length >= FREE.count && pause > 0) {
      const news = `Shard ${shardId} has started ${earlier.length} sessions in two hours, and waits before the next.`;
      log("warn", "identify-paused", news);
      await sleep(clock, pause, signal);
    }
    for (;;) {
      const limit = (await this.gatewayInfo()).session_start_limit;
      const { remaining, reset_after, max_concurrency } = limit;
      limit.remaining--;
      this.#buckets = max_concurrency;
      if (remaining > RESERVE) return;
      const minutes = Math.ceil(reset_after / 60_000);
      log(
        "error",
        "identify-limit",
        `Only ${remaining} of today's logins are left. Waiting ${minutes} min, as running out resets the token.`,
      );
      await sleep(clock, Math.max(1000, reset_after), stopped);
    }
  }

  /** Waits until the shard's bucket may identify, and records the identify in the journal. */
  async turn(shardId: number, signal: AbortSignal): Promise<void> {
    const { clock } = this.#services;
    const bucket = shardId % this.#buckets;
    const wait = Math.max(0, (this.#nextAt.get(bucket) ?? 0) - clock.now());
    this.#nextAt.set(bucket, clock.now() + wait + IDENTIFY_MS);
    await sleep(clock, wait, signal);
    // The identify is committed before it is sent, so that it still counts if Discord's answer ends this bridge.
    this.#services.act(() => {
      this.#services.journal.set(IDENTIFIES_KEY + shardId, [...this.#identifiesOf(shardId), clock.now()]);
      this.#services.commit();
    });
    this.#services.stopped.throwIfAborted();
  }

  /** Returns the times of the shard's identifies within the last `FREE.ms`. */
  #identifiesOf(shardId: number): number[] {
    const { journal, clock } = this.#services;
    return journal.get<number[]>(IDENTIFIES_KEY + shardId)?.filter((at) => at > clock.now() - FREE.ms) ?? [];
  }
}
