import { delay } from "../../values/index.ts";

/**
 * The number of requests that a scope normally has under way at most, since Workers allow six connections that await
 * headers.
 */
const MAX_IN_FLIGHT = 6;
/**
 * How long a scope goes on asking the bot scope when to send, counted from the end of its last wait for the global
 * limit. This outlasts a wait for a channel's limit.
 */
const CROWD_MS = 6000;
/**
 * When a global 429 begins a queue, the bot scope spaces requests three times as widely for this long after the wait
 * that the 429 asked for. Scopes that have had no 429 yet still use up the limit meanwhile.
 */
const ONSET_MS = 3000;
/**
 * If no request has begun or ended for this long, a queued request is sent without waiting for the slow requests ahead
 * of it. That does not apply while the scope is asking the bot scope when to send.
 */
const MAX_QUEUE_MS = 1000;

/**
 * Asks the bot scope when one request may be sent, at the earliest `notBefore` ms from now. Returns the milliseconds to
 * wait.
 */
export type TakeTurn = (notBefore: number) => Promise<number>;

/**
 * Keeps one scope within its share of the bot's global rate limit. A scope sends freely until Discord says that the
 * limit is reached, or makes it wait over a second for a route's limit. It then asks the bot scope when to send the
 * next request. After a wait for the global limit, it goes on asking for `CROWD_MS`.
 *
 * Each burst starts with a single request, so that hitting the limit costs one refusal and not many.
 */
export class Pacer {
  readonly #takeTurn: TakeTurn;
  readonly #waiting = new Set<() => void>();
  #inFlight = 0;
  #successes = 0;
  #lastUsed = 0;
  #crowdedUntil = 0;
  #blockedUntil = 0;
  #wasHeld = false;

  constructor(takeTurn: TakeTurn) {
    this.#takeTurn = takeTurn;
  }

  async pace<T>(send: () => Promise<T>): Promise<T> {
    if (this.#inFlight === 0 && Date.now() - this.#lastUsed > 1000) this.#successes = 0;
    if (this.#hasRoom() && this.#waiting.size === 0) this.#inFlight++;
    else await this.#queue();
    try {
      if (this.#wasHeld || Date.now() < this.#crowdedUntil) await this.#awaitTurn();
      this.#lastUsed = Date.now();
      return await send();
    } finally {
      this.#inFlight--;
      if (Date.now() >= this.#blockedUntil) this.#successes++;
      this.#lastUsed = Date.now();
      for (const admit of this.#waiting) if (this.#hasRoom()) admit();
    }
  }

  /**
   * Notes that Discord has refused a request because of the global limit. The next requests wait out `retryAfterMs`,
   * and ask the bot scope when they may be sent.
   */
  refused(retryAfterMs: number): void {
    this.#successes = 0;
    this.#blockedUntil = Date.now() + retryAfterMs;
    this.#crowdedUntil = this.#blockedUntil + CROWD_MS;
  }

  /**
   * Notes that requests are waiting for a route's limit. Other scopes may reach the global limit meanwhile, so the next
   * request asks the bot scope when it may be sent.
   */
  held(): void {
    this.#wasHeld = true;
  }

  #hasRoom(): boolean {
    return this.#inFlight < Math.min(MAX_IN_FLIGHT, 1 + Math.floor(this.#successes / 4));
  }

  #queue(): Promise<void> {
    return new Promise((resolve) => {
      const admit = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(admit);
        this.#inFlight++;
        resolve();
      };
      const check = (): void => {
        const stuck = Date.now() - this.#lastUsed >= MAX_QUEUE_MS && Date.now() >= this.#crowdedUntil;
        if (stuck) this.#lastUsed = Date.now();
        if (stuck) admit();
        else timer = setTimeout(check, MAX_QUEUE_MS);
      };
      let timer = setTimeout(check, MAX_QUEUE_MS);
      this.#waiting.add(admit);
    });
  }

  async #awaitTurn(): Promise<void> {
    this.#wasHeld = false;
    const notBefore = Math.max(0, this.#blockedUntil - Date.now());
    // If the bot scope cannot be reached, a random delay spreads the requests out instead.
    const wait = await this.#takeTurn(notBefore).catch(() => notBefore + Math.random() * 2000);
    if (wait <= 0) return;
    this.#crowdedUntil = Math.max(this.#crowdedUntil, Date.now() + wait + CROWD_MS);
    await delay(wait);
  }
}

/** The bot scope's side of `Pacer`, which hands out evenly spaced times at which scopes may send their requests. */
export class GlobalRateLimit {
  readonly #gap: number;
  #next = 0;
  #onsetEnd = 0;

  constructor(requestsPerSecond: number) {
    // A tenth of the limit is left for the scopes that still send without asking.
    this.#gap = 1000 / (requestsPerSecond * 0.9);
  }

  take(notBefore: number): number {
    const now = Date.now();
    if (notBefore > 0 && this.#next < now) this.#onsetEnd = now + notBefore + ONSET_MS;
    const turn = Math.max(this.#next, now + notBefore);
    this.#next = turn + this.#gap * (turn < this.#onsetEnd ? 3 : 1);
    return turn - now;
  }
}
