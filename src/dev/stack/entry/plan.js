// The limits of Cloudflare's plans, and Cloudflare's error messages for them. enforce.js applies them to a bot.

const DAY_MS = 86_400_000;
/** The maximum number of invocations in a chain of calls between Workers and Durable Objects. */
const MAX_DEPTH = 16;
/** Each Durable Object is billed for 128 MB while it is awake. */
const OBJECT_GB = 0.128;

/**
 * The limits of each plan. `fetches` and `calls` (of Durable Objects) are limits for each invocation. `daily` has the
 * account's allowances for a day, with `duration` in GB-s.
 */
const PLANS = {
  free: {
    fetches: 50,
    calls: 1000,
    daily: { workerRequests: 100_000, requests: 100_000, rowsWritten: 100_000, rowsRead: 5_000_000, duration: 13_000 },
  },
  paid: { fetches: 10_000, calls: 10_000, daily: {} },
};

const exceeded = (what) => `Exceeded allowed ${what} in Durable Objects free tier.`;

const REFUSALS = {
  fetches: "Too many subrequests by single Worker invocation.",
  calls: "Too many API requests by single Worker invocation.",
  depth: "Subrequest depth limit exceeded. This request recursed through Workers too many times.",
  workerRequests: "error code: 1027",
  requests: exceeded("volume of requests"),
  rowsWritten: exceeded("rows written"),
  rowsRead: exceeded("rows read"),
  duration: exceeded("duration"),
};

/** One request, call, alarm or socket message, and the subrequests that have been made on its behalf. */
export class Invocation {
  #left;

  /** `depth` is the invocation's position in its chain of calls, counted from 1. */
  constructor({ fetches, calls }, depth) {
    if (depth > MAX_DEPTH) throw new Error(REFUSALS.depth);
    this.depth = depth;
    this.#left = { fetches, calls };
  }

  /** Counts one subrequest of the kind `fetches` or `calls`, or throws if the limit has been reached. */
  spend(kind) {
    if (this.#left[kind]-- <= 0) throw new Error(REFUSALS[kind]);
  }
}

/** A Cloudflare account on one plan, with its usage since 00:00 UTC. */
export class Account {
  /** The ids of the objects that hold an outgoing socket. They cannot hibernate, and are billed all the time. */
  awake = new Set();
  #now;
  #onUsedUp;
  #day;

  /**
   * `now` returns the bot's time. `onUsedUp` is called with each day's first refusal. `day` is the value that `today`
   * had before a restart.
   */
  constructor(plan, { now, onUsedUp, day }) {
    this.limits = PLANS[plan];
    this.#now = now;
    this.#onUsedUp = onUsedUp;
    this.#day = day ?? { at: 0, used: {} };
  }

  /**
   * Returns the usage since 00:00 UTC (`used`), brought up to the present (`at`). After a refusal, `refusedUntil` is
   * the next midnight.
   */
  get today() {
    const at = this.#now();
    const midnight = at - (at % DAY_MS);
    if (this.#day.at < midnight) this.#day = { at: midnight, used: {} };
    const { used } = this.#day;
    used.duration = (used.duration ?? 0) + (this.awake.size * OBJECT_GB * Math.max(0, at - this.#day.at)) / 1000;
    return Object.assign(this.#day, { at });
  }

  /** Resets all usage. */
  clear() {
    this.awake.clear();
    this.#day = { at: 0, used: {} };
  }

  spend(allowance, amount = 1) {
    const { used } = this.today;
    used[allowance] = (used[allowance] ?? 0) + amount;
  }

  isUsedUp(allowance) {
    return this.today.used[allowance] >= this.limits.daily[allowance];
  }

  /** Throws if the allowance is used up. */
  require(allowance) {
    if (!this.isUsedUp(allowance)) return;
    const day = this.#day;
    if (!day.refusedUntil) this.#onUsedUp(REFUSALS[allowance]);
    day.refusedUntil = day.at - (day.at % DAY_MS) + DAY_MS;
    throw new Error(REFUSALS[allowance]);
  }
}
