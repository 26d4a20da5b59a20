import { inEnglish, type Phrase, verbatim } from "../text/index.ts";

/** The base class of the errors that edgecog exports. `code` never changes between releases, but the message may. */
export abstract class EdgecogError extends Error {
  /** Identifies the kind of error, such as `"cooldown"`. Test this, and not the message. */
  abstract readonly code: string;

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** There is a mistake in the bot's code. A mistake in a definition is thrown at start-up, so the deploy fails. */
export class DefinitionError extends EdgecogError {
  readonly code = "definition";
}

/**
 * A value or a count is over one of the limits in docs/limits.md. What would have exceeded the limit was not done.
 * Earlier work stays, such as the text that a stream has already shown.
 */
export class LimitError extends EdgecogError {
  readonly code = "limit";
  /** The limit that was exceeded: a count, a size or a length of time. The message says of what. */
  readonly limit: number;

  constructor(message: string, limit: number) {
    super(message);
    this.limit = limit;
  }
}

/** A value cannot be stored or sent as it is. Nothing was changed. */
export class InvalidValueError extends EdgecogError {
  readonly code = "invalid-value";
}

/**
 * An error whose message is meant for the user. Throw it from a command to stop the command and answer with the
 * message.
 */
export class CommandError extends EdgecogError {
  readonly code: string = "command";
  /** @internal */
  readonly phrase: Phrase;

  constructor(message: string | Phrase, options?: ErrorOptions) {
    const words = verbatim(message);
    super(inEnglish(words), options);
    this.phrase = words;
  }
}

/**
 * A request to Discord, or a question to the bridge about voice channels, got no answer. This is also the error of a
 * call that cannot be repeated, if its run was cut off during the call.
 */
export class NetworkError extends Error {
  override readonly name = "NetworkError";
}
