import { phrase, relativeTime } from "../text/index.ts";
import { CommandError, EdgecogError } from "./base.ts";

/** Discord's rate limit asks for a wait of over 20 seconds, which is too long to keep a handler waiting. */
export class RateLimitedError extends CommandError {
  override readonly code = "rate-limited";
  /** When the call may be tried again, in Unix milliseconds. */
  readonly retryAt: number;

  constructor(retryAt: number) {
    super(phrase("error.rate-limited", { when: relativeTime(retryAt) }));
    this.retryAt = retryAt;
  }
}

/** Cloudflare, in front of Discord, has blocked the Worker's address from this route with error 1015. */
export class BlockedError extends CommandError {
  override readonly code = "blocked";
  /** When the call may be tried again, in Unix milliseconds. */
  readonly retryAt: number;

  constructor(retryAt: number) {
    super(phrase("error.blocked", { when: relativeTime(retryAt) }));
    this.retryAt = retryAt;
  }
}

/**
 * Discord has refused the bot's token with a 401. Calls with that token stop for ten minutes, because too many refusals
 * get the address banned.
 */
export class InvalidTokenError extends EdgecogError {
  readonly code = "invalid-token";

  constructor() {
    super("Discord refused DISCORD_TOKEN, so calls to it are stopped. Run `wrangler secret put DISCORD_TOKEN`.");
  }
}

/**
 * A private answer could not be sent, because the interaction's 15 minutes were over, Discord had dropped the
 * interaction, or someone had deleted its deferral. The answer could only have been sent as a public message.
 */
export class InteractionExpiredError extends EdgecogError {
  readonly code = "interaction-expired";

  constructor() {
    super(
      "The interaction has expired, so an ephemeral answer cannot be sent. After 15 minutes, send a DM with ctx.author.send. If it is newer, Discord did not get the deferral within three seconds: call ctx.defer() at the start of the handler.",
    );
  }
}
