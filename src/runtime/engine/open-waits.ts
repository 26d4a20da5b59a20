import type { Wait } from "./types.ts";

/**
 * A wait that has an answer or has timed out. `outcome` takes the answer, and may throw what the wait's filter threw.
 */
export interface Over {
  wait: Wait;
  at: number;
  isTimeout: boolean;
  outcome(): { at: number; value?: unknown };
}

/** The sleeps and waits that one pass has open, each with whatever is waiting for it. */
export class OpenWaits<Waiter> extends Map<Wait, Waiter> {
  /** Every answer that was given before this time has arrived, or the bridge has been asked to deliver it. */
  #heardUntil = 0;

  get deadline(): number | undefined {
    const first = [...this.keys()].reduce((time, { data }) => Math.min(time, data.deadline), Number.POSITIVE_INFINITY);
    return Number.isFinite(first) ? first : undefined;
  }

  /** Of the waits that are over, returns the one that was over first. */
  firstOver(now: number): Over | undefined {
    let first: Over | undefined;
    for (const wait of this.keys()) {
      const over = overAt(wait, now);
      if (over && (!first || over.at < first.at)) first = over;
    }
    return first;
  }

  /**
   * Asks for the answers that are still on their way, which must arrive before a wait times out. Returns a promise of
   * their arrival, or `undefined` if the wait is not timing out or there is nothing to ask for.
   */
  catchUp({ at, isTimeout }: Over): Promise<void> | undefined {
    if (!isTimeout || at <= this.#heardUntil) return undefined;
    this.#heardUntil = at;
    return [...this.keys()].find(({ source }) => source?.catchUp)?.source?.catchUp?.(at);
  }
}

function overAt(wait: Wait, now: number): Over | undefined {
  const { deadline } = wait.data;
  try {
    const answer = wait.source?.answer(wait);
    if (!answer && deadline > now) return undefined;
    const at = answer?.at ?? deadline;
    const outcome = (): ReturnType<Over["outcome"]> => {
      answer?.take?.();
      return { value: answer?.value, at };
    };
    return { wait, at, isTimeout: !answer, outcome };
  } catch (error) {
    const outcome = (): never => {
      throw error;
    };
    return { wait, at: now, isTimeout: false, outcome };
  }
}
