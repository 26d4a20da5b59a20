import { isRecord, PROTOCOL_VERSION } from "../../src/protocol/index.ts";
import { backoff } from "../backoff.ts";
import type { HttpAnswer } from "../host.ts";
import { Pace } from "../pace.ts";
import { type BridgeServices, sleep } from "../services.ts";

/** Discord refuses a user agent of any other form. */
export const USER_AGENT = `DiscordBot (edgecog, ${PROTOCOL_VERSION})`;
/**
 * The requests a second that all of a bot's bridges together may make to Discord's REST API for their own needs. The
 * rest of Discord's 50 a second is left to the handlers.
 */
const PER_SECOND = 10;
/**
 * The minimum pause of the bridge's own REST requests after Discord has refused one. Discord bans an IP address for
 * 10,000 refusals in ten minutes.
 */
const REFUSAL_MS = 1000;

/** Discord answered a request with an error status, or with a body of the wrong shape. */
export class DiscordRefusal extends Error {
  /** Whether the status is 403 or 404, after which a retry is taken to be useless. */
  readonly isFinal: boolean;
  /** How long Discord has asked the bridge to wait, or 0. */
  readonly waitMs: number;

  constructor({ status, retryAfter, json }: HttpAnswer) {
    const waitMs = (status === 429 && Number(retryAfter) * 1000) || 0;
    const words = isRecord(json) && typeof json.message === "string" ? ` "${json.message.slice(0, 200)}"` : "";
    super(`it answered ${status}${words}${waitMs ? `, and asks for a wait of ${waitMs / 1000} s` : ""}`);
    this.isFinal = status === 403 || status === 404;
    this.waitMs = waitMs;
  }
}

/** Makes one request to Discord's API as the bot. */
export function askDiscord({ get, settings, stopped }: BridgeServices, path: string): Promise<HttpAnswer> {
  const headers = { authorization: `Bot ${settings.token}`, "user-agent": USER_AGENT };
  return get(`${settings.apiUrl}/v10${path}`, headers, stopped);
}

/**
 * Fetches the roles, channels and missed messages that the bridge itself needs, at a rate that leaves most of the bot's
 * rate limit to the handlers.
 */
export class Rest {
  readonly #services: BridgeServices;
  readonly #share: () => number;
  readonly #pace: Pace;
  #pausedUntil = 0;
  /** The number of 429 responses in a row. */
  #limited = 0;

  /** `share` returns the fraction of the bot's shards that this bridge runs. */
  constructor(services: BridgeServices, share: () => number) {
    this.#services = services;
    this.#share = share;
    this.#pace = new Pace(services, 5);
  }

  /** Fetches a list, and retries after each 429. Throws a `DiscordRefusal` for any other answer that is not a list. */
  async list<Item>(path: string): Promise<Item[]> {
    const { clock, log } = this.#services;
    for (;;) {
      await this.#turn();
      const answer = await askDiscord(this.#services, path);
      this.#limited = answer.status === 429 ? this.#limited + 1 : 0;
      if (answer.status === 200 && Array.isArray(answer.json)) return answer.json;
      const refusal = new DiscordRefusal(answer);
      const pause = Math.max(REFUSAL_MS, refusal.waitMs, backoff(this.#limited, 1000, 60_000));
      this.#pausedUntil = Math.max(this.#pausedUntil, clock.now() + pause);
      if (answer.status !== 429) throw refusal;
      if (this.#limited === 1)
        log("warn", "rate-limited", `Discord limits the bridge's own requests (${refusal.message}). They wait.`);
    }
  }

  async #turn(): Promise<void> {
    const { clock, stopped } = this.#services;
    do {
      if (clock.now() < this.#pausedUntil) await sleep(clock, this.#pausedUntil - clock.now(), stopped);
      await this.#pace.turn(1000 / (PER_SECOND * this.#share()));
    } while (clock.now() < this.#pausedUntil);
  }
}
