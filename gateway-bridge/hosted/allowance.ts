import { usedUpIn } from "../../src/protocol/index.ts";

/**
 * The time between retries while one of the Free plan's daily allowances is used up. The bridge does not wait for
 * midnight, because the owner may move to the Paid plan at any time, and a retry costs only one failed write.
 */
const RETRY_MS = 30_000;

/** Why the bridge does not run, and when it tries again. */
export interface Pause {
  message: string;
  retryAt: number;
}

/** Returns a pause if the error says that one of the Free plan's daily allowances is used up. */
export function pauseFor(error: unknown, now: number): Pause | undefined {
  const usedUp = usedUpIn(error);
  if (!usedUp) return undefined;
  const message = `${usedUp} The bridge has stopped. It starts again by itself, and fetches the messages that it missed.`;
  return { message, retryAt: now + RETRY_MS };
}
