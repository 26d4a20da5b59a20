import { formatDuration } from "../values/index.ts";
import { HttpTimeoutError } from "./errors.ts";

/** The longest delay that `setTimeout` accepts. With a longer delay, the timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Returns the result of `work`, or rejects with the signal's reason if `signal` aborts first. */
export async function unlessAborted<T>(signal: AbortSignal, work: () => T | Promise<T>): Promise<T> {
  signal.throwIfAborted();
  const aborted = Promise.withResolvers<never>();
  const abort = (): void => aborted.reject(signal.reason);
  signal.addEventListener("abort", abort);
  try {
    return await Promise.race([aborted.promise, (async () => work())()]);
  } finally {
    signal.removeEventListener("abort", abort);
  }
}

/**
 * Returns the result of `work`, and aborts `controller` with `reason()` if that takes more than `ms`. Without `ms`
 * there is no limit. The timer is cleared when `work` ends, because a pending timer keeps a scope awake.
 */
export async function abortAfter<T>(
  ms: number | undefined,
  controller: AbortController,
  reason: () => Error,
  work: () => Promise<T>,
): Promise<T> {
  if (ms === undefined) return work();
  const timer = setTimeout(() => controller.abort(reason()), Math.min(Math.max(ms, 0), MAX_TIMER_MS));
  try {
    return await work();
  } finally {
    clearTimeout(timer);
  }
}

export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await unlessAborted(
      signal,
      () =>
        new Promise((resolve) => {
          timer = setTimeout(resolve, Math.min(ms, MAX_TIMER_MS));
        }),
    );
  } finally {
    clearTimeout(timer ?? null);
  }
}

/**
 * Enforces the `timeout` of one call of the HTTP client, counted from when this is constructed. At the deadline,
 * `signal` aborts and `race` rejects with an `HttpTimeoutError`. A timer runs only during `race`, so an unread stream
 * holds no timer, and times out at its next read.
 */
export class Deadline {
  readonly signal: AbortSignal;
  readonly #controller = new AbortController();
  readonly #at: number;
  readonly #reason: () => Error;

  constructor(label: string, ms: number, signal: AbortSignal | undefined) {
    this.signal = signal ? AbortSignal.any([signal, this.#controller.signal]) : this.#controller.signal;
    this.#at = Date.now() + ms;
    this.#reason = () =>
      new HttpTimeoutError(`${label} had not ended after ${formatDuration(ms)}. If it needs longer, raise timeout.`);
  }

  race<T>(work: () => Promise<T>): Promise<T> {
    const left = this.#at - Date.now();
    // Aborts at once if the deadline has passed. The timer alone would never fire while a body always has its next
    // chunk ready.
    if (left < 0) this.#controller.abort(this.#reason());
    return abortAfter(left, this.#controller, this.#reason, () => unlessAborted(this.signal, work));
  }
}
