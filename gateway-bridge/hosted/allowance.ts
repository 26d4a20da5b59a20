import { reasonOf } from "../fatal.ts";

/** The owner may move to the Paid plan at any time, so the bridge does not wait for midnight. A try is one failed write. */
const RETRY_MS = 30_000;

/** Why the bridge does not run, and when it tries again. */
export interface Pause {
  message: string;
  retryAt: number;
}

/** Returns a pause if the error says that one of the Free plan's daily allowances is used up. */
export function pauseFor(error: unknown, now: number): Pause | undefined {
  const allowance = /Exceeded allowed (.+?) in Durable Objects free tier/.exec(reasonOf(error))?.[1];
  if (!allowance) return undefined;
  return {
    message: `The Free plan's daily allowance of ${allowance} is used up, so the bridge has stopped. It starts again after 00:00 UTC, and fetches the messages that it missed. To have it back sooner, move to the Workers Paid plan.`,
    retryAt: now + RETRY_MS,
  };
}
