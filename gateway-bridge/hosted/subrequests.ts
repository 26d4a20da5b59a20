/**
 * The number of subrequests at which a fetch, or a socket, waits for the next invocation. The Free plan allows one
 * invocation 50, including sockets. Some are reserved for sockets, so that the gateway can reconnect even while fetches
 * wait for a late alarm.
 */
const MOST = { fetch: 40, socket: 48 };
/**
 * The number of fetches and sockets in one invocation at which an alarm is requested, to begin a new invocation. It is
 * low enough that a fetch seldom has to wait.
 */
const RENEW_FROM = 30;
/**
 * The number of calls to other Durable Objects in one invocation at which an alarm is requested, to begin a new
 * invocation. An invocation may make 1,000. These calls never wait for the alarm, so the margin is wide.
 */
const RENEW_FROM_CALLS = 500;

/**
 * Keeps the hosted bridge within Cloudflare's limit on the subrequests of one invocation. The bridge runs for days, so
 * it requests an alarm before it reaches the limit: each alarm is a new invocation.
 */
export class Subrequests {
  readonly #askForAlarm: () => void;
  #fetches = 0;
  #calls = 0;
  #hasAsked = false;
  #renewed = Promise.withResolvers<void>();

  constructor(askForAlarm: () => void) {
    this.#askForAlarm = askForAlarm;
  }

  /** Calls `open`, which makes one fetch or opens one socket, as soon as an invocation has room for that. */
  async make<Result>(kind: keyof typeof MOST, open: () => Result): Promise<Awaited<Result>> {
    while (this.#fetches >= MOST[kind]) await this.#renewed.promise;
    if (++this.#fetches >= RENEW_FROM) this.#ask();
    return await open();
  }

  noteCalls(count: number): void {
    this.#calls += count;
    if (this.#calls >= RENEW_FROM_CALLS) this.#ask();
  }

  /**
   * Resets the counts of subrequests, and lets the waiting ones go on. It must be called at the start of each alarm.
   */
  renew(): void {
    this.#fetches = this.#calls = 0;
    this.#hasAsked = false;
    this.#renewed.resolve();
    this.#renewed = Promise.withResolvers();
  }

  #ask(): void {
    if (this.#hasAsked) return;
    this.#hasAsked = true;
    this.#askForAlarm();
  }
}
