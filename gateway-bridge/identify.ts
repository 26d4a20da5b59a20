import { setTimeout as sleep } from "node:timers/promises";
import { DiscordAPIError, REST } from "@discordjs/rest";
import { SimpleIdentifyThrottler } from "@discordjs/ws";
import { type APIGatewayBotInfo, Routes } from "discord-api-types/v10";
import { backoff } from "./backoff.ts";
import { wrongToken } from "./close-codes.ts";
import { reasonOf } from "./fatal.ts";
import type { Services } from "./services.ts";

/** Discord resets the token of a bot that uses up its identifies, so the last few are never spent. */
const RESERVE = 10;

/** Asks Discord how to connect, and spaces out new sessions. */
export class IdentifyGate {
  readonly #services: Services;
  readonly #rest: REST;
  #throttler: SimpleIdentifyThrottler | undefined;

  constructor(services: Services) {
    const { apiUrl, token } = services.settings;
    this.#services = services;
    this.#rest = new REST({ api: apiUrl, retries: 0, hashSweepInterval: 0, handlerSweepInterval: 0 }).setToken(token);
  }

  /** Keeps asking until Discord answers, the token is refused or the bridge stops. */
  async gatewayInfo(): Promise<APIGatewayBotInfo> {
    const { stopped, log } = this.#services;
    for (let failures = 1; ; failures++) {
      try {
        return (await this.#rest.get(Routes.gatewayBot())) as APIGatewayBotInfo;
      } catch (error) {
        if (error instanceof DiscordAPIError && error.status === 401) throw wrongToken();
        if (failures === 1)
          log("warn", "discord-unreachable", `Discord does not answer (${reasonOf(error)}). Retrying.`);
        await sleep(backoff(failures, 500, 60_000), undefined, { signal: stopped });
      }
    }
  }

  /** Waits until Discord's daily allowance has room. It is Discord's own count, so a restart loop cannot evade it. */
  async allowance(): Promise<void> {
    const { stopped, log } = this.#services;
    for (;;) {
      const { remaining, reset_after, max_concurrency } = (await this.gatewayInfo()).session_start_limit;
      this.#throttler ??= new SimpleIdentifyThrottler(max_concurrency);
      if (remaining > RESERVE) return;
      const minutes = Math.ceil(reset_after / 60_000);
      log(
        "error",
        "identify-limit",
        `Only ${remaining} of today's logins are left. Waiting ${minutes} min, as running out resets the token.`,
      );
      await sleep(Math.max(1000, reset_after), undefined, { signal: stopped });
    }
  }

  async turn(shardId: number, signal: AbortSignal): Promise<void> {
    await this.#throttler?.waitForIdentify(shardId, signal);
    signal.throwIfAborted();
  }
}
