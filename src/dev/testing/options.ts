import type { TestBot } from "./types.ts";

/** The options of `startBot`. */
export interface TestOptions {
  /** The path of the Worker's configuration. By default, the nearest wrangler.toml or wrangler.jsonc. */
  config?: string;
  /**
   * The wrangler environment to use. By default, the environment that CLOUDFLARE_ENV names, or else the configuration's
   * top level.
   */
  environment?: string;
  /**
   * Objects that replace the Worker's bindings of the same names, such as `{ AI: { run: () => answer } }`. Their
   * methods run in the test's process, so the bot must await every call of them.
   */
  bindings?: object;
  /** The path of an entry module to use instead of the configuration's `main`. */
  main?: string;
  /** Variables and secrets for the Worker. */
  env?: Record<string, string>;
  /** Sets up guilds, users and channels before the bot connects, so that these changes send the bot no events. */
  before?(bot: TestBot): unknown;
  /**
   * Enforces the limits of this Cloudflare plan: the depth of a chain of calls, the number of subrequests, and the
   * daily allowances. Downloads of ordinary attachments are refused too, as Discord refuses them to a Worker. By
   * default nothing is enforced, unless the vitest configuration provides a plan under `edgecog`.
   */
  plan?: "free" | "paid" | undefined;
  /** Whether Discord's rate limits apply. They do not by default. */
  rateLimits?: boolean;
  /**
   * Whether an error in a handler fails the test, as it does by default. This also covers what `plan` and `replay`
   * find. With `false`, the error is only logged.
   */
  failOnError?: boolean;
  /** Set this for a bot that several tests share. The bot is then not stopped when a test ends, so call `stop`. */
  shared?: boolean;
  /**
   * With `"always"`, each handler is replayed from the top after each of its steps (less often after the 50th), and the
   * test fails if a replay takes different steps. The default is `"never"`, unless the vitest configuration provides
   * another under `edgecog`.
   */
  replay?: "always" | "never";
}
