import type { TestBot } from "./types.ts";

/** What `startBot` takes. */
export interface TestOptions {
  /** The path of the Worker's configuration. By default, the nearest wrangler.toml or wrangler.jsonc. */
  config?: string;
  /** One of the configuration's environments. By default, the one that CLOUDFLARE_ENV names, or else the top level. */
  environment?: string;
  /**
   * Objects of the test's own, which stand in for the bindings with their names, such as `{ AI: { run: () => answer } }`.
   * Their methods run in the test, so the bot must await what they return.
   */
  bindings?: object;
  /** An entry module in place of the configuration's `main`. */
  main?: string;
  /** Variables and secrets for the Worker. */
  env?: Record<string, string>;
  /** Builds the world before the bot connects, so that no events come of it. */
  before?(bot: TestBot): unknown;
  /**
   * Refuses what this plan of Cloudflare's refuses: too deep a chain of calls, too many subrequests, more than the day's
   * allowances, and the files of attachments. By default nothing is refused.
   */
  plan?: "free" | "paid" | undefined;
  /** Whether Discord's rate limits apply. They do not by default. */
  rateLimits?: boolean;
  /** `false` leaves an error of a handler in the log, and lets the test go on. */
  failOnError?: boolean;
  /** For a bot that several tests share. It is not stopped with the test: call `stop`. */
  shared?: boolean;
  /** `"always"` runs each handler again from the top after each of its steps, and fails the test if it takes other steps. */
  replay?: "always" | "never";
}
