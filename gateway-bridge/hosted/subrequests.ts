/**
 * On the Free plan, one invocation may make 50 fetches, sockets among them. Some are kept for sockets, so that the
 * gateway can reconnect even while a list of fetches waits for a late alarm.
 */
const MOST = { fetch: 40, socket: 48 };
/** The next invocation is asked for this early, so that it has usually begun before a fetch has to wait for it. */
const RENEW_FROM = 30;
/** It may also make 1,000 calls of other objects. Those never wait, so the next invocation is asked for at half. */
const RENEW_FROM_CALLS = 500;

/**
 * Keeps all that the hosted bridge sends within what Cloudflare allows one invocation. The bridge runs for days, and each
 * alarm is a new invocation.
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

  /** An alarm has begun. */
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
