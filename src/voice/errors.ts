import { CommandError } from "../errors/index.ts";
import type { StartFailure } from "../protocol/index.ts";
import { phrase } from "../text/index.ts";

/** Why a recording cannot be started or stopped. docs/voice.md explains each reason. */
export type RecordingErrorReason =
  StartFailure | "not-in-voice" | "not-a-voice-channel" | "busy" | "not-recording" | "full";

/** Thrown when a recording cannot be started or stopped. If a command does not catch it, the user is told why. */
export class RecordingError extends CommandError {
  override readonly code = "recording";
  readonly reason: RecordingErrorReason;

  constructor(reason: RecordingErrorReason) {
    super(phrase(`voice.${reason}`));
    this.reason = reason;
  }
}

/**
 * Why a track cannot be queued. `elsewhere` means that the bot is busy in another voice channel of the guild, and
 * `bad-address` that the URL is not an http or https URL, or is too long.
 */
export type PlayerErrorReason = "not-in-voice" | "not-a-voice-channel" | "elsewhere" | "queue-full" | "bad-address";

/**
 * Thrown when a track cannot be queued, or when a recording cannot start because the bot has tracks to play in another
 * channel. If a command does not catch it, the user is told why.
 */
export class PlayerError extends CommandError {
  override readonly code = "player";
  readonly reason: PlayerErrorReason;

  constructor(reason: PlayerErrorReason) {
    super(phrase(`voice.${reason}`));
    this.reason = reason;
  }
}
