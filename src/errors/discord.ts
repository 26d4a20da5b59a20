import { phrase, relativeTime } from "../text/index.ts";
import { CommandError, EdgecogError } from "./base.ts";

/** Discord asked for a longer wait than a handler should hang for. */
export class RateLimitedError extends CommandError {
  override readonly code = "rate-limited";
  /** When it may be tried again, in Unix milliseconds. */
  readonly retryAt: number;

  constructor(retryAt: number) {
    super(phrase("error.rate-limited", { when: relativeTime(retryAt) }));
    this.retryAt = retryAt;
  }
}

/** Cloudflare, in front of Discord, has blocked the Worker's address from this route with error 1015. */
export class BlockedError extends CommandError {
  override readonly code = "blocked";
  /** When it may be tried again, in Unix milliseconds. */
  readonly retryAt: number;

  constructor(retryAt: number) {
    super(phrase("error.blocked", { when: relativeTime(retryAt) }));
    this.retryAt = retryAt;
  }
}

/** Discord answered 401. Calls with that token are stopped, because too many of them get the address banned. */
export class InvalidTokenError extends EdgecogError {
  readonly code = "invalid-token";

  constructor() {
    super("Discord refused DISCORD_TOKEN, so calls to it are stopped. Run `wrangler secret put DISCORD_TOKEN`.");
  }
}

/** An ephemeral answer came after the interaction's 15 minutes. It was not sent, since only the channel is left. */
export class InteractionExpiredError extends EdgecogError {
  readonly code = "interaction-expired";

  constructor() {
    super("The interaction has expired, so an ephemeral answer cannot be sent. Send a DM with ctx.author.send.");
  }
}
