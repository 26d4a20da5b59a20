import { CommandError } from "../errors/index.ts";
import type { StartFailure } from "../protocol/index.ts";
import { phrase } from "../text/index.ts";

/** Why a recording cannot be started or stopped. docs/voice.md explains each. */
export type RecordingErrorReason =
  StartFailure | "not-in-voice" | "not-a-voice-channel" | "busy" | "not-recording" | "full";

/** A recording cannot be started or stopped. From a command, the user is told why. */
export class RecordingError extends CommandError {
  override readonly code = "recording";
  readonly reason: RecordingErrorReason;

  constructor(reason: RecordingErrorReason) {
    super(phrase(`voice.${reason}`));
    this.reason = reason;
  }
}

/** Why a track cannot be queued. */
export type PlayerErrorReason = "not-in-voice" | "not-a-voice-channel" | "elsewhere" | "queue-full" | "bad-address";

/** A track cannot be queued. From a command, the user is told why. */
export class PlayerError extends CommandError {
  override readonly code = "player";
  readonly reason: PlayerErrorReason;

  constructor(reason: PlayerErrorReason) {
    super(phrase(`voice.${reason}`));
    this.reason = reason;
  }
}
