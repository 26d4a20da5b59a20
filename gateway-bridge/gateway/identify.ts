import { setTimeout as sleep } from "node:timers/promises";
import { SimpleIdentifyThrottler, version } from "@discordjs/ws";
import type { APIGatewayBotInfo } from "discord-api-types/v10";
import { backoff } from "../backoff.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import { request } from "../node/http.ts";
import type { Services } from "../services.ts";
import { wrongToken } from "./close-codes.ts";

/** Discord resets the token of a bot that uses up its identifies, so the last few are never spent. */
const RESERVE = 10;
/** Discord refuses any other form. It names the library that holds the gateway. */
const USER_AGENT = `DiscordBot (https://discord.js.org, ${version}) edgecog`;

/** Asks Discord how to connect, and spaces out new sessions. */
export class IdentifyGate {
  readonly #services: Services;
  #throttler: SimpleIdentifyThrottler | undefined;

  constructor(services: Services) {
    this.#services = services;
  }

  /** Keeps asking until Discord answers, the token is refused or the bridge stops. */
  async gatewayInfo(): Promise<APIGatewayBotInfo> {
    const { stopped, log, settings } = this.#services;
    const sent = { authorization: `Bot ${settings.token}`, "user-agent": USER_AGENT };
    for (let failures = 1; ; failures++) {
      let pause = backoff(failures, 500, 60_000);
      try {
        const { status, headers, json } = await request(`${settings.apiUrl}/v10/gateway/bot`, sent, undefined, stopped);
        if (status === 200 && json) return json as APIGatewayBotInfo;
        if (status === 401) throw wrongToken();
        if (status === 429) pause = Math.max(pause, Number(headers["retry-after"]) * 1000 || 0);
        throw new Error(`it answered ${status}`);
      } catch (error) {
        if (error instanceof Fatal || stopped.aborted) throw error;
        if (failures === 1)
          log("warn", "discord-unreachable", `Discord does not answer (${reasonOf(error)}). Retrying.`);
        await sleep(pause, undefined, { signal: stopped });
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
